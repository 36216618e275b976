//! The object and its header.
//!
//! ```text
//!  63            48 47                     8 7        0
//! | hash, high 16  |  the layout's address  | hash, low |   then the payload, where references point
//! ```
//!
//! A hash of zero has not been chosen yet. A gap is a filler object, with its size in words in the
//! top 16 bits, so that one store makes one and a region can always be walked.

use super::layout::{HEADER, Kind, Layout};
use super::slot::Slot;
use super::word::Word;
use crate::memory::{Address, Span, WORD};
use std::ptr::NonNull;

pub(super) const LAYOUT_MASK: u64 = 0x0000_FFFF_FFFF_FF00;

static FILLER: Layout = Layout::bare(Kind::Filler, 0, "(gap)");

/// The address of an object's payload. The unsafe methods need the object to be there: its header
/// written, and its memory neither reclaimed nor moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Object(NonNull<u8>);

// SAFETY: it is only an address; every access is unsafe.
unsafe impl Send for Object {}
// SAFETY: as above.
unsafe impl Sync for Object {}

impl Object {
    /// The object whose payload is at `payload`.
    #[inline(always)]
    pub fn from_ptr(payload: NonNull<u8>) -> Self {
        Self(payload)
    }

    /// The object whose header is at `start`.
    #[inline(always)]
    pub(crate) fn starting_at(start: Address) -> Self {
        // SAFETY: headers lie in user memory, so this is far from wrapping round to zero.
        Self(unsafe { NonNull::new_unchecked((start + HEADER).as_ptr()) })
    }

    /// The object that `word`, known to be a reference, refers to.
    #[inline(always)]
    pub(crate) fn referred_to_by(word: Word) -> Self {
        Self::starting_at(word.address().align_down(WORD) - HEADER)
    }

    /// The payload.
    #[inline(always)]
    pub fn as_ptr(self) -> NonNull<u8> {
        self.0
    }

    /// The payload's address.
    #[inline(always)]
    pub fn address(self) -> Address {
        Address::from_ptr(self.0.as_ptr())
    }

    /// The header's address.
    #[inline(always)]
    pub(crate) fn start(self) -> Address {
        self.address() - HEADER
    }

    /// The payload's word number `index`.
    #[inline(always)]
    pub(crate) fn slot(self, index: usize) -> Slot {
        self.header().offset(index + 1)
    }

    #[inline(always)]
    pub(super) fn header(self) -> Slot {
        // SAFETY: objects are aligned to 8.
        unsafe { Slot::at(self.start()) }
    }

    /// Zero marks a cell of the fixed space as free.
    ///
    /// # Safety
    /// The caller owns the memory.
    #[inline(always)]
    pub(crate) unsafe fn set_header(self, header: u64) {
        // SAFETY: the caller owns the memory.
        unsafe { self.header().store(Word::new(header)) }
    }

    /// # Safety
    /// The header's memory is there.
    #[inline(always)]
    pub(crate) unsafe fn layout_address(self) -> Address {
        // SAFETY: the caller's promise that the memory is there.
        Address::new((unsafe { self.header().load() }.get() & LAYOUT_MASK) as usize)
    }

    /// Whether a cell of the fixed space holds an object.
    ///
    /// # Safety
    /// The cell is there.
    #[inline(always)]
    pub(crate) unsafe fn is_allocated(self) -> bool {
        // SAFETY: the caller's promise that the cell is there.
        unsafe { self.header().load() != Word::NULL }
    }

    /// The object's layout.
    ///
    /// # Safety
    /// The object is there, and `'a` ends before its collector does.
    #[inline(always)]
    pub unsafe fn layout<'a>(self) -> &'a Layout {
        // SAFETY: a header names a layout that outlives its objects.
        unsafe { &*self.layout_address().as_ptr() }
    }

    /// The number of items in an array.
    ///
    /// # Safety
    /// The object is there, and is an array.
    #[inline(always)]
    pub unsafe fn length(self) -> usize {
        // SAFETY: an array's payload starts with its length, which never changes.
        unsafe { self.0.cast::<usize>().read() }
    }

    /// The object's size with its header.
    ///
    /// # Safety
    /// The object is there.
    #[inline(always)]
    pub unsafe fn size(self) -> usize {
        // SAFETY: the object has a header, and its kind says where the size is kept.
        unsafe {
            let layout = self.layout();
            if layout.size != 0 {
                return layout.size;
            }
            match layout.kind {
                Kind::Array => {
                    (HEADER + layout.head_size + self.length() * layout.item_size + 7) & !7
                }
                Kind::Filler => (self.header().load().get() >> 48) as usize * WORD,
                _ => (self.start() - WORD).as_ptr::<usize>().read(),
            }
        }
    }

    /// # Safety
    /// The object is there.
    #[inline(always)]
    pub(crate) unsafe fn span(self) -> Span {
        // SAFETY: the caller's promise that the object is there.
        Span::sized(self.start(), unsafe { self.size() })
    }

    /// # Safety
    /// The object is there.
    #[inline(always)]
    pub(crate) unsafe fn is_filler(self) -> bool {
        // SAFETY: the caller's promise that the object is there.
        unsafe { self.layout_address() == Address::from_ptr(&raw const FILLER) }
    }

    /// The object's 24-bit hash. The first call takes it from `fresh`; racing first calls agree.
    ///
    /// # Safety
    /// The object is there.
    #[inline]
    pub(crate) unsafe fn hash_or(self, fresh: impl FnOnce() -> u32) -> u32 {
        // SAFETY: an object's header may be read at any time.
        let mut header = unsafe { self.header().load() };
        if header.get() & !LAYOUT_MASK == 0 {
            let hash = u64::from(fresh() & 0xFF_FFFF).max(1);
            let hashed = Word::new(header.get() | hash.rotate_right(16));
            // SAFETY: as above; the layout bits stay as they are.
            header =
                unsafe { self.header().compare_exchange(header, hashed) }.err().unwrap_or(hashed);
        }
        (header.get() & !LAYOUT_MASK).rotate_left(16) as u32
    }
}

impl From<Object> for Word {
    #[inline(always)]
    fn from(object: Object) -> Self {
        object.address().into()
    }
}

/// Makes `gap` one filler object.
///
/// # Safety
/// The span is not empty, lies in one region, and holds nothing live.
#[inline]
pub unsafe fn write_filler(gap: Span) {
    // SAFETY: the caller's promise.
    unsafe {
        Object::starting_at(gap.start)
            .set_header(FILLER.header() | ((gap.len() / WORD) as u64) << 48)
    }
}

/// The objects and fillers that start in `span`, each with its size.
///
/// # Safety
/// One starts at `span.start`, they follow each other without holes, and they stay while this is used.
#[inline(always)]
pub unsafe fn objects_in(span: Span) -> impl Iterator<Item = (Object, usize)> {
    let mut at = span.start;
    std::iter::from_fn(move || {
        (at < span.end).then(|| {
            let object = Object::starting_at(at);
            // SAFETY: the caller's promise.
            let size = unsafe { object.size() };
            at = at + size;
            (object, size)
        })
    })
}
