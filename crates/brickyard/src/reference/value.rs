//! One word that is a reference or an immediate.

use std::fmt;
use std::marker::PhantomData;

use brickyard_core::Word;

use super::one_word::FromValue;
use crate::cx::Brand;
use crate::trace::shape::Shape;
use crate::{Gc, Managed, Rootable, Trace, Tracer, Untyped, Zeroable};

/// No reference has one of these bits set.
const IMMEDIATE_BITS: u64 = 0xffff << 48 | 1;
/// No object lies in the first page.
const LOWEST_REFERENCE: u64 = 4096;
const TAG_BITS: u64 = 0b110;

/// The value of a dynamically typed language: a reference to any object, or an immediate.
///
/// | bits | meaning |
/// | --- | --- |
/// | odd | immediate; [`int`](Self::int) uses these for 63-bit integers |
/// | below 4096 | immediate; 0 is [`NULL`](Self::NULL) |
/// | 2<sup>48</sup> and above | immediate |
/// | anything else | a reference, with a [tag](Self::tagged) in bits 1 and 2 |
///
/// What immediates mean is up to you. Offset NaN-boxing, for one, fits the third row:
///
/// ```
/// # use brickyard::Value;
/// const OFFSET: u64 = 1 << 49;
/// let boxed = Value::immediate(1.5_f64.to_bits() + OFFSET).unwrap();
/// assert_eq!(f64::from_bits(boxed.bits() - OFFSET), 1.5);
/// ```
///
/// Two values are equal if their bits are, so references compare by identity and tag.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Value<'gc> {
    bits: u64,
    brand: Brand<'gc>,
}

impl<'gc> Value<'gc> {
    /// The immediate whose bits are all zero.
    pub const NULL: Self = Self { bits: 0, brand: PhantomData };

    /// The immediate with these bits, unless they could be taken for a reference.
    #[inline(always)]
    pub const fn immediate(bits: u64) -> Option<Self> {
        let value = Self { bits, brand: PhantomData };
        if value.is_reference() { None } else { Some(value) }
    }

    /// The integer as the odd immediate `2n + 1`, if it fits in 63 bits.
    #[inline(always)]
    pub const fn int(n: i64) -> Option<Self> {
        match n.checked_add(n) {
            Some(doubled) => Some(Self { bits: doubled as u64 | 1, brand: PhantomData }),
            None => None,
        }
    }

    /// A reference with a tag, which the collector keeps when it moves the object.
    ///
    /// # Panics
    /// If `tag` is above 3.
    #[inline(always)]
    #[track_caller]
    pub fn tagged<T: ?Sized>(object: Gc<'gc, T>, tag: u8) -> Self {
        assert!(tag <= 3, "a reference has room for the tags 0 to 3, not {tag}");
        Self { bits: Word::from(object.object()).get() | u64::from(tag) << 1, brand: PhantomData }
    }

    /// The word itself. That of a reference may change after this entry.
    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.bits
    }

    /// Whether this refers to an object.
    #[inline(always)]
    pub const fn is_reference(self) -> bool {
        self.bits & IMMEDIATE_BITS == 0 && self.bits >= LOWEST_REFERENCE
    }

    /// The integer, if the value is odd.
    #[inline(always)]
    pub const fn as_int(self) -> Option<i64> {
        if self.bits & 1 == 1 { Some(self.bits as i64 >> 1) } else { None }
    }

    /// The tag, if this is a reference.
    #[inline(always)]
    pub const fn tag(self) -> Option<u8> {
        if self.is_reference() { Some((self.bits & TAG_BITS) as u8 >> 1) } else { None }
    }

    /// The object, if this is a reference.
    #[inline(always)]
    pub fn as_gc(self) -> Option<Gc<'gc, Untyped>> {
        let untagged = Self { bits: self.bits & !TAG_BITS, brand: PhantomData };
        // SAFETY: only a `Gc<'gc, _>` can make a value that looks like a reference.
        self.is_reference().then(|| unsafe { Gc::from_value(untagged) })
    }

    /// The object, if this is a reference, with any tag, to a `T`.
    #[inline(always)]
    pub fn downcast<T: ?Sized + Managed<'gc>>(self) -> Option<Gc<'gc, T>> {
        self.as_gc()?.downcast()
    }

    /// # Safety
    /// `word` is an immediate, or refers to a live object of the collector that `'gc` brands.
    #[inline(always)]
    pub(crate) unsafe fn from_word(word: Word) -> Self {
        Self { bits: word.get(), brand: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn word(self) -> Word {
        Word::new(self.bits)
    }
}

impl<'gc, T: ?Sized> From<Gc<'gc, T>> for Value<'gc> {
    #[inline(always)]
    fn from(object: Gc<'gc, T>) -> Self {
        Self::tagged(object, 0)
    }
}

impl<'gc, T: ?Sized> From<Option<Gc<'gc, T>>> for Value<'gc> {
    #[inline(always)]
    fn from(object: Option<Gc<'gc, T>>) -> Self {
        object.map_or(Self::NULL, Self::from)
    }
}

/// As [`Value::int`], which an `i32` always fits.
impl From<i32> for Value<'_> {
    #[inline(always)]
    fn from(n: i32) -> Self {
        Self { bits: (i64::from(n) << 1) as u64 | 1, brand: PhantomData }
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_gc().zip(self.tag()) {
            Some((object, tag)) => write!(f, "Value({object:?}, tag {tag})"),
            None => write!(f, "Value({:#x})", self.bits),
        }
    }
}

// SAFETY: it is one word, branded `'gc`, and has no drop.
unsafe impl<'gc> Rootable<'gc> for Value<'gc> {
    type At<'a> = Value<'a>;
    const __IS_STILL: bool = true;

    #[inline]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        // Most of a VM's stack is immediates, and this spares them a call.
        if self.is_reference() {
            // SAFETY: `Self` is a transparent word.
            unsafe { tracer.word(self) }
        }
    }
}

// SAFETY: the word is inline and cannot change through `&Self`.
unsafe impl<'gc> Trace<'gc> for Value<'gc> {
    const SHAPE: &'static Shape = &Shape::Word;
    const IS_COPY: bool = true;
}

// SAFETY: zero is `NULL`.
unsafe impl Zeroable for Value<'_> {}
