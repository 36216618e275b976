//! What everything else stands on: the processor, the allocation lock, the variables and the messages.

pub mod lock;
pub mod messages;
pub mod processor;
pub mod variables;

use brickyard_core::Address;

pub const NULL: Address = Address::new(0);
pub const WORD: usize = size_of::<usize>();

/// Addresses from one up to another.
pub type Range = std::ops::Range<Address>;

/// Reads a word of the program's, which may be padding or a dead part of a frame.
///
/// # Safety
/// The word is aligned and readable.
#[inline(always)]
pub unsafe fn load(word: Address) -> Address {
    // SAFETY: it is readable, and a volatile read assumes nothing about what it finds.
    unsafe { word.as_ptr::<Address>().read_volatile() }
}

/// The addresses of the aligned words that lie wholly in `range`.
#[inline(always)]
pub fn words(range: Range) -> impl Iterator<Item = Address> {
    (range.start.get().div_ceil(WORD)..range.end.get() / WORD).map(|word| Address::new(word * WORD))
}
