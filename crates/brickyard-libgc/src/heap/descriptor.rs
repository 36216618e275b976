//! Descriptors, which say where an object's pointers are, in the encoding of `gc_mark.h`.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, RwLock};

use brickyard_core::{Address, Word};

use super::instance::Heap;
use crate::base::messages::fatal;
use crate::base::variables::Hook;
use crate::base::{NULL, Range, WORD, load};

const TAG_MASK: usize = 3;
const LENGTH: usize = 0;
const BITMAP: usize = 1;
const PROCEDURE: usize = 2;
pub const PER_OBJECT: usize = 3;
const BITMAP_WORDS: usize = 62;
/// What a negative `PER_OBJECT` descriptor is biased by.
pub const INDIRECT_BIAS: usize = 0x10;

const PROCEDURE_BITS: u32 = 6;
/// No procedure has this number. Its environment is an index into `LONG_BITMAPS`.
pub const LONG_BITMAP: usize = (1 << PROCEDURE_BITS) - 1;

/// Where a scan passes the words that it finds.
pub type Follow<'a> = &'a mut dyn FnMut(Word);
/// What a mark procedure takes for the top of the mark stack: the address of a `Follow`.
pub type MarkStack = Address;
pub type Procedure = unsafe extern "C" fn(Address, MarkStack, MarkStack, usize) -> MarkStack;

pub static PROCEDURES: [Hook<Procedure>; LONG_BITMAP] = [const { Hook::new(None) }; LONG_BITMAP];
/// Until the program has a second thread or asks for markers, its procedures run one at a time.
pub static PROCEDURES_MAY_OVERLAP: AtomicBool = AtomicBool::new(false);
/// Written under the allocation lock, and so never during a pause.
static LONG_BITMAPS: RwLock<Vec<Box<[usize]>>> = RwLock::new(Vec::new());

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Descriptor(pub usize);

impl Descriptor {
    /// For an object with pointers in the words that `pointers` names, in ascending order. The caller
    /// holds the allocation lock.
    pub fn of_words(pointers: Vec<usize>) -> Self {
        match pointers.last() {
            Some(&last) if last >= pointers.len() && last < BITMAP_WORDS => {
                Self(pointers.iter().fold(BITMAP, |bits, word| bits | 1 << (63 - word)))
            }
            Some(&last) if last >= pointers.len() => {
                let mut all = LONG_BITMAPS.write().unwrap_or_else(PoisonError::into_inner);
                all.push(pointers.into());
                Self(((all.len() - 1) << PROCEDURE_BITS | LONG_BITMAP) << 2 | PROCEDURE)
            }
            _ => Self(pointers.len() * WORD),
        }
    }

    /// Passes on the words of `object` that this describes, and none beyond its end.
    ///
    /// # Safety
    /// The object is there, the world is stopped, and the program has made this descriptor for it.
    pub unsafe fn scan(self, object: Range, mut follow: Follow) {
        let (start, size) = (object.start, object.end - object.start);
        let word_at = |offset: usize| match offset < size {
            // SAFETY: the word is in the object.
            true => unsafe { load(start + offset) },
            false => NULL,
        };
        match self.0 & TAG_MASK {
            // SAFETY: the range is in the object.
            LENGTH => unsafe { Heap::get().find_pointers(start..start + self.0.min(size), follow) },
            BITMAP => {
                let mut bits = (self.0 & !TAG_MASK).reverse_bits();
                while bits != 0 {
                    follow(word_at(bits.trailing_zeros() as usize * WORD).into());
                    bits &= bits - 1;
                }
            }
            PROCEDURE => match (self.0 >> 2 & LONG_BITMAP, self.0 >> (2 + PROCEDURE_BITS)) {
                (LONG_BITMAP, index) => {
                    let all = LONG_BITMAPS.read().unwrap_or_else(PoisonError::into_inner);
                    all[index].iter().for_each(|word| follow(word_at(word * WORD).into()));
                }
                // SAFETY: the program has named this procedure for the object.
                (number, environment) => unsafe { call(number, start, &mut follow, environment) },
            },
            _ => {
                let (offset, first) = (self.0 & !TAG_MASK, word_at(0));
                let found = match offset.cast_signed() {
                    0.. => word_at(offset),
                    // The object has yet to be given its type.
                    _ if first == NULL => return,
                    // SAFETY: the program says that the first word leads to a descriptor.
                    _ => unsafe { load(first + (offset.wrapping_neg() - INDIRECT_BIAS)) },
                };
                // SAFETY: it stands for this one.
                unsafe { Self(found.get()).scan(object, follow) };
            }
        }
    }
}

/// # Safety
/// The procedure is meant for the object, and the world is stopped.
unsafe fn call(number: usize, object: Address, follow: &mut Follow, environment: usize) {
    static TURN: Mutex<()> = Mutex::new(());
    let Some(procedure) = PROCEDURES[number].get() else {
        fatal(format_args!("a descriptor names mark procedure {number}, which does not exist"))
    };
    let _turn = (!PROCEDURES_MAY_OVERLAP.load(Relaxed)).then(|| TURN.lock());
    let stack = Address::from_ptr(std::ptr::from_mut(follow));
    // SAFETY: it uses the stack only through `GC_mark_and_push`, which never fills it.
    unsafe { procedure(object, stack, stack + (1 << 20), environment) };
}
