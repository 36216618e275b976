//! Objects, the slots in them, and the words in the slots.

use std::ptr::NonNull;

use brickyard_core::{self as core, Address};

/// The address of an object's payload, aligned to 8. The header is the 8 bytes before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Object(pub(super) core::Object);

impl Object {
    /// The object whose payload is at `payload`, unless that is null.
    #[inline(always)]
    pub fn from_ptr(payload: *mut u8) -> Option<Self> {
        NonNull::new(payload).map(|payload| Self(core::Object::from_ptr(payload)))
    }

    /// The payload.
    #[inline(always)]
    pub fn as_ptr(self) -> *mut u8 {
        self.0.as_ptr().as_ptr()
    }

    /// The payload's word number `index`.
    #[inline(always)]
    pub fn slot(self, index: usize) -> Slot {
        Slot(self.as_ptr().cast::<Word>().wrapping_add(index))
    }

    /// The size of the payload in bytes, which may be more than was asked for.
    ///
    /// # Safety
    /// 1. The object is live.
    #[inline]
    pub unsafe fn size(self) -> usize {
        // SAFETY: contract 1.
        unsafe { self.0.size() - core::HEADER }
    }

    /// The [header](super::Layout::header) of the object's layout, which tells its type.
    ///
    /// # Safety
    /// 1. The object is live.
    #[inline]
    pub unsafe fn layout_header(self) -> u64 {
        // SAFETY: contract 1.
        unsafe { self.0.layout() }.header()
    }
}

/// What a slot holds. It is a reference exactly when it is even and points into the heap; its bits
/// 1 and 2 are then a tag, which survives a move. Every other word is left alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Word(pub(super) core::Word);

impl Word {
    /// The word that refers to nothing.
    pub const NULL: Self = Self::new(0);

    /// The word with these bits.
    #[inline(always)]
    pub const fn new(bits: u64) -> Self {
        Self(core::Word::new(bits))
    }

    /// The word that holds this pointer.
    #[inline(always)]
    pub fn from_ptr<T>(pointer: *const T) -> Self {
        Self(Address::from_ptr(pointer).into())
    }

    /// The word's bits.
    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.0.get()
    }

    /// The word as a pointer, tag and all.
    #[inline(always)]
    pub fn as_ptr<T>(self) -> *mut T {
        Address::new(self.bits() as usize).as_ptr()
    }

    /// The object that a reference refers to, without its tag. `None` for null and for odd words.
    #[inline(always)]
    pub fn object(self) -> Option<Object> {
        if self.bits() & 1 != 0 {
            return None;
        }
        Object::from_ptr(Self::new(self.bits() & !7).as_ptr())
    }
}

impl From<Object> for Word {
    #[inline(always)]
    fn from(object: Object) -> Self {
        Self(object.0.into())
    }
}

/// The address of a word that may hold a reference, in an object or anywhere else.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Slot(*mut Word);

impl Slot {
    /// The slot at `address`.
    #[inline(always)]
    pub fn at(address: *mut Word) -> Self {
        Self(address)
    }

    /// Where the slot is.
    #[inline(always)]
    pub fn as_ptr(self) -> *mut Word {
        self.0
    }

    /// Reads the slot, with acquire ordering. There is no read barrier.
    ///
    /// # Safety
    /// 1. The slot is valid.
    #[inline(always)]
    pub unsafe fn load(self) -> Word {
        // SAFETY: contract 1.
        Word(unsafe { self.to_core().load() })
    }

    /// # Safety
    /// 1. The slot is aligned.
    #[inline(always)]
    pub(super) unsafe fn to_core(self) -> core::Slot {
        // SAFETY: contract 1.
        unsafe { core::Slot::at(Address::from_ptr(self.0)) }
    }
}
