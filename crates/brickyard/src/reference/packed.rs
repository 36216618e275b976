//! Any traceable value as a few slots, which can change while the collector reads them.
//!
//! An enum cannot simply be overwritten in place: the background marker could pair the old variant
//! with the new payload, and take a number for a reference. So each word is made to speak for
//! itself. A reference is stored as it is; any other word is made odd, which the collector leaves
//! alone, and its true low bit is kept in a word in front.
//!
//! ```text
//! Number(2.0)    | low bits, 1 | tag     | 1 | 0x4000.. | 1 |
//! Text(gc)       | low bits, 1 | tag     | 1 | reference    |
//! ```
//!
//! The slots have a fixed RefMap and the ordinary barrier. Only mutators need to see all of them from
//! one moment, for which their holder has a lock.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr;

use brickyard_core::Word;

use super::FromValue;
use crate::cx::Invariant;
use crate::trace::reference_words;
use crate::trace::shape::Shape;
use crate::{Cx, Gc, OutOfMemory, Trace, Value, ValueField};

/// The most slots that a value takes.
pub(crate) const MOST_SLOTS: usize = 4;

#[derive(Clone, Copy)]
enum Form {
    /// One slot: the value is a reference or a [`Value`].
    Word,
    /// One slot: the value is shorter than a word, and is shifted to make room for the odd bit.
    Short,
    /// The low bits, and a slot for each word.
    Split,
    /// One slot, which refers to an object of its own: the value is large, or not known to be `Copy`.
    Boxed,
}

/// The content of a `T`'s slots.
pub(crate) struct Packed<'gc, T> {
    words: [Value<'gc>; MOST_SLOTS],
    content: Invariant<T>,
}

impl<'gc, T: Trace<'gc>> Packed<'gc, T> {
    const WORDS: usize = size_of::<T>().div_ceil(8);

    const FORM: Form = match T::SHAPE {
        _ if !T::IS_COPY => Form::Boxed,
        _ if Self::WORDS >= MOST_SLOTS || align_of::<T>() > 8 => Form::Boxed,
        Shape::Word | Shape::NonNullWord => Form::Word,
        _ if size_of::<T>() <= 4 => Form::Short,
        _ => Form::Split,
    };

    pub(crate) const SLOTS: usize = match Self::FORM {
        Form::Split => 1 + Self::WORDS,
        Form::Word | Form::Short | Form::Boxed => 1,
    };

    /// Fails only if the value needs an object of its own.
    #[inline(always)]
    pub(crate) fn new(cx: Cx<'gc>, value: T) -> Result<Self, OutOfMemory> {
        let mut bits = [0; MOST_SLOTS];
        match Self::FORM {
            Form::Boxed => bits[0] = Value::from(cx.try_alloc(value)?).bits(),
            Form::Word => bits[0] = word_of(&value, 0),
            Form::Short => bits[0] = u64::from_le(word_of(&value, 0)) << 1 | 1,
            Form::Split => {
                let references = reference_words(&value);
                bits[0] = 1;
                for index in 0..Self::WORDS {
                    let word = word_of(&value, index);
                    bits[0] |= (word & 1) << (1 + index);
                    bits[1 + index] = word | !references >> index & 1;
                }
            }
        }
        // SAFETY: each word is null, odd, or one of the value's own references and immediates.
        let words = bits.map(|bits| unsafe { Value::from_word(Word::new(bits)) });
        Ok(Self { words, content: PhantomData })
    }

    /// Copies the first of `slots`. They may be torn, or hold no `T` at all.
    #[inline(always)]
    pub(crate) fn load(slots: &[ValueField<'gc>]) -> Self {
        let (slots, mut words) = (&slots[..Self::SLOTS], [Value::NULL; MOST_SLOTS]);
        for index in 0..Self::SLOTS {
            words[index] = slots[index].get();
        }
        Self { words, content: PhantomData }
    }

    /// Writes the first of `slots`.
    #[inline(always)]
    pub(crate) fn store(&self, cx: Cx<'gc>, slots: &[ValueField<'gc>]) {
        for (index, slot) in slots[..Self::SLOTS].iter().enumerate() {
            slot.set(cx, self.words[index]);
        }
    }

    #[inline(always)]
    pub(crate) fn into_slots(self) -> [ValueField<'gc>; MOST_SLOTS] {
        self.words.map(ValueField::new)
    }

    /// Lends the value to `look`.
    ///
    /// # Safety
    /// The words all come from one call of `new`, though what they refer to may have moved since.
    #[inline(always)]
    pub(crate) unsafe fn with<R>(&self, look: impl FnOnce(&T) -> R) -> R {
        let first = self.words[0].bits();
        let mut bits = [0; MOST_SLOTS];
        match Self::FORM {
            // SAFETY: the word refers to the object that `new` made.
            Form::Boxed => return look(&*unsafe { Gc::<T>::from_value(self.words[0]) }),
            Form::Word => bits[0] = first,
            Form::Short => bits[0] = (first >> 1).to_le(),
            Form::Split => {
                for (index, word) in bits[..Self::WORDS].iter_mut().enumerate() {
                    *word = self.words[1 + index].bits() & !1 | first >> (1 + index) & 1;
                }
            }
        }
        // Any of the words may be a pointer, which `word_of` has exposed.
        let words = bits.map(|bits| ptr::with_exposed_provenance::<u8>(bits as usize));
        // SAFETY: these are the bytes of a `T`, which is `Copy`.
        look(&unsafe { words.as_ptr().cast::<T>().read() })
    }

    /// # Safety
    /// As for [`with`](Self::with).
    #[inline(always)]
    pub(crate) unsafe fn get(&self) -> T
    where
        T: Clone,
    {
        // SAFETY: the caller's promise.
        unsafe { self.with(T::clone) }
    }

    /// Like `new`, for a holder that has only one word.
    pub(crate) fn into_word(cx: Cx<'gc>, value: T) -> Result<Value<'gc>, OutOfMemory> {
        Ok(if Self::SLOTS == 1 {
            Self::new(cx, value)?.words[0]
        } else {
            cx.try_alloc(value)?.into()
        })
    }

    /// # Safety
    /// `word` comes from [`into_word`](Self::into_word).
    pub(crate) unsafe fn from_word(word: Value<'gc>) -> T
    where
        T: Clone,
    {
        // SAFETY: the word is what `into_word` made of a `T`, by the same test.
        unsafe {
            if Self::SLOTS == 1 {
                Self { words: [word; MOST_SLOTS], content: PhantomData }.get()
            } else {
                T::clone(&Gc::from_value(word))
            }
        }
    }
}

/// Word `index` of `value`, with arbitrary bits for its padding and for what lies beyond it.
#[inline(always)]
fn word_of<T>(value: &T, index: usize) -> u64 {
    let (start, mut word) = (index * 8, MaybeUninit::<u64>::zeroed());
    let length = size_of::<T>().saturating_sub(start).min(8);
    let frozen;
    // SAFETY: the copy stays within both. Rust may not read padding as a number, but assembly may,
    // and whatever it leaves in a register is one.
    unsafe {
        let bytes = ptr::from_ref(value).cast::<u8>().wrapping_add(start);
        ptr::copy_nonoverlapping(bytes, word.as_mut_ptr().cast(), length);
        std::arch::asm!(
            "/* {0} */",
            inlateout(reg) word => frozen,
            options(pure, nomem, nostack, preserves_flags)
        );
    }
    frozen
}
