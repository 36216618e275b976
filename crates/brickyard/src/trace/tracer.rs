//! What `trace` reports to.
//!
//! `trace` borrows its value, and a `Gc` must not change under a borrow. So a tracer never lets the
//! collector at a slot while `trace` runs: a heap value's slots are noted in a bitmap and passed on
//! afterwards, and a rooted value's are only listed, to be written later in the pause.

use std::ptr;

use brickyard_core::{Address, RootVisitor, Slot};

use super::nesting::Nesting;
use crate::{Rootable, Trace};

/// What [`Rootable::trace`] passes down to the references in a value.
pub struct Tracer<'a>(Target<'a>);

enum Target<'a> {
    /// A heap value, with a bit for each of its words.
    Inline { start: Address, words: &'a mut [u64] },
    /// A rooted value, which may own more memory.
    Rooted { list: &'a mut dyn FnMut(Slot), nesting: &'a mut Nesting<Items> },
}

/// Adjacent items of a rooted value, without their type.
struct Items {
    first: Address,
    count: usize,
    trace: unsafe fn(Address, usize, &mut Tracer<'_>),
}

impl Tracer<'_> {
    /// # Safety
    /// `word` is one word that holds a reference or an immediate.
    #[inline(always)]
    pub(crate) unsafe fn word<W>(&mut self, word: &W) {
        match &mut self.0 {
            Target::Inline { start, words } => {
                let index = ptr::from_ref(word).addr().wrapping_sub(start.get()) / 8;
                if let Some(bits) = words.get_mut(index / 64) {
                    *bits |= 1 << (index % 64);
                }
            }
            // SAFETY: the caller's promise.
            Target::Rooted { list, .. } => list(unsafe { Slot::at(Address::from_ptr(word)) }),
        }
    }

    /// Traces the items that a container keeps in memory of its own, now or when the stack has unwound.
    ///
    /// The slots are written through their exposed addresses, so a container passes its own pointer,
    /// which may write, wherever it has one to give.
    ///
    /// # Safety
    /// `items` are valid, and part of the value that is being traced.
    #[inline]
    pub(super) unsafe fn owned<'gc, T: Rootable<'gc>>(&mut self, items: *const [T]) {
        // A heap value has no references behind a pointer (`Trace`, 1).
        let Target::Rooted { nesting, .. } = &mut self.0 else { return };
        if !T::HAS_REFERENCES || items.is_empty() {
            return;
        }
        let (first, count) = (Address::from_ptr(items), items.len());
        if nesting.is_deep() {
            nesting.put_off(Items { first, count, trace: trace_items::<T> });
        } else {
            // SAFETY: the caller's promise.
            unsafe { trace_items::<T>(first, count, self) }
        }
    }

    /// Says that a rooted value may change without being borrowed mutably.
    #[inline(always)]
    pub(super) fn note_restless(&mut self) {
        if let Target::Rooted { nesting, .. } = &mut self.0 {
            nesting.is_restless = true;
        }
    }

    /// Whether the items at `shared`, which have several owners, are yet to be traced.
    pub(super) fn is_first_visit<T>(&mut self, shared: *const [T]) -> bool {
        match &mut self.0 {
            Target::Inline { .. } => false,
            Target::Rooted { nesting, .. } => nesting.is_first_visit(Address::from_ptr(shared)),
        }
    }
}

/// # Safety
/// `count` of `T` lie at `first`, and nothing is changing them.
#[inline]
unsafe fn trace_items<'gc, T: Rootable<'gc>>(
    first: Address,
    count: usize,
    tracer: &mut Tracer<'_>,
) {
    // SAFETY: the caller's promise.
    for item in unsafe { std::slice::from_raw_parts(first.as_ptr::<T>(), count) } {
        item.__trace_part(tracer);
    }
}

/// Passes on the slots of the heap value at `start`, each once, when it is no longer borrowed.
///
/// # Safety
/// A `T` lies at `start`, which is aligned to 8.
#[inline]
pub(super) unsafe fn visit_inline<'gc, T: Trace<'gc>>(start: Address, visit: &mut dyn FnMut(Slot)) {
    const ON_STACK: usize = 32;
    let length = const { size_of::<T>().div_ceil(64 * 8) };
    let (mut short, mut long);
    let words = if length <= ON_STACK {
        short = [0; ON_STACK];
        &mut short[..length]
    } else {
        long = vec![0; length];
        &mut long[..]
    };
    // SAFETY: the caller's promise; heap values are `Sync` and never borrowed mutably.
    unsafe { &*start.as_ptr::<T>() }.trace(&mut Tracer(Target::Inline { start, words }));
    for (index, &(mut bits)) in words.iter().enumerate() {
        while bits != 0 {
            let word = index * 64 + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            // SAFETY: a whole number of words from an aligned start.
            visit(unsafe { Slot::at(start + word * 8) });
        }
    }
}

/// A bit for each of the first 64 words of `value` that is a slot.
#[inline(always)]
pub(crate) fn reference_words<'gc, T: Trace<'gc>>(value: &T) -> u64 {
    let (start, mut words) = (Address::new(ptr::from_ref(value).addr()), [0]);
    value.trace(&mut Tracer(Target::Inline { start, words: &mut words }));
    words[0]
}

/// Lists the slots of the rooted value at `value`, on a bounded stack however deeply it nests.
///
/// # Safety
/// A `T` lies at `value`, and nothing else changes or frees any of it until the pause ends.
pub(crate) unsafe fn list_rooted<'gc, T: Rootable<'gc>>(value: Address, roots: &mut RootVisitor) {
    let mut nesting = Nesting::begin();
    // SAFETY: `trace` shows slots in place (`Rootable`, 3), and they last by the caller's promise.
    let list = &mut |slot| unsafe { roots.slot(slot) };
    let mut next = Some(Items { first: value, count: 1, trace: trace_items::<T> });
    while let Some(Items { first, count, trace }) = next {
        // SAFETY: these are the value or parts of it, with the function for their type.
        unsafe { trace(first, count, &mut Tracer(Target::Rooted { list, nesting: &mut nesting })) };
        next = nesting.resume();
    }
    if nesting.is_restless {
        roots.note_restless();
    }
}
