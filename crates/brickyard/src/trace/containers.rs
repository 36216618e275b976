//! The standard library's containers.
//!
//! Those that hold their contents inline can live on the heap with references in them. Those that
//! own a separate allocation can be rooted with references, but live on the heap only with leaves:
//! the barrier could not find a card for memory outside the heap.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::mem::offset_of;
use std::slice;
use std::sync::Arc;

use super::owned::{trace_arc, trace_box, trace_lent, trace_vec};
use super::shape::Shape;
use crate::{Leaf, Rootable, Trace, Tracer, Zeroable};

/// Traces items that lie in the container itself.
#[inline]
fn trace_each<'gc, T: Rootable<'gc>>(items: &[T], tracer: &mut Tracer<'_>) {
    if T::HAS_REFERENCES {
        items.iter().for_each(|item| item.trace(tracer));
    }
}

/// Implements `Rootable` and `Leaf` for a container of `T`.
macro_rules! container {
    ([$($generics:tt)*] $container:ty => $at:ty, |$this:ident, $tracer:ident| $trace:expr) => {
        // SAFETY: `trace` shows every item in place, and the container's drop only drops them.
        unsafe impl<'gc, T: Rootable<'gc>, $($generics)*> Rootable<'gc> for $container
        where
            Self: Send,
        {
            type At<'a> = $at;
            const HAS_REFERENCES: bool = T::HAS_REFERENCES;
            const __IS_STILL: bool = T::__IS_STILL;

            #[inline]
            fn trace(&self, $tracer: &mut Tracer<'_>) {
                let $this = self;
                $trace
            }
        }
        // SAFETY: the items hold no references, and the other parameters are `'static`.
        unsafe impl<T: Leaf, $($generics)*> Leaf for $container where Self: Send + Sync {}
    };
}

/// The same, and `Trace` if the items are leaves.
macro_rules! owning_container {
    ([$($generics:tt)*] $container:ty => $($rest:tt)*) => {
        container!([$($generics)*] $container => $($rest)*);
        // SAFETY: it holds no references.
        unsafe impl<'gc, T: Rootable<'gc> + Leaf, $($generics)*> Trace<'gc> for $container
        where
            Self: Send + Sync,
        {
        }
    };
}

owning_container!([] Box<T> => Box<T::At<'a>>, |this, tracer| trace_box::<T, T>(this, tracer));
owning_container!([] Arc<T> => Arc<T::At<'a>>, |this, tracer| trace_arc::<T, T>(this, tracer));
owning_container!([] Box<[T]> => Box<[T::At<'a>]>, |this, tracer| trace_box::<T, _>(this, tracer));
owning_container!([] Arc<[T]> => Arc<[T::At<'a>]>, |this, tracer| trace_arc::<T, _>(this, tracer));
owning_container!([] Vec<T> => Vec<T::At<'a>>, |this, tracer| trace_vec(this, tracer));
owning_container!(
    [] VecDeque<T> => VecDeque<T::At<'a>>,
    |this, tracer| trace_lent(<[_; 2]>::from(this.as_slices()), tracer)
);
owning_container!(
    [K: 'static] BTreeMap<K, T> => BTreeMap<K, T::At<'a>>,
    |this, tracer| trace_lent(this.values().map(slice::from_ref), tracer)
);
owning_container!(
    [K: 'static, S: 'static] HashMap<K, T, S> => HashMap<K, T::At<'a>, S>,
    |this, tracer| trace_lent(this.values().map(slice::from_ref), tracer)
);

container!([] Option<T> => Option<T::At<'a>>, |this, tracer| trace_each(this.as_slice(), tracer));

// SAFETY: the content is inline, and `None` of a transparent `NonNull` is a null word.
unsafe impl<'gc, T: Trace<'gc>> Trace<'gc> for Option<T> {
    const SHAPE: &'static Shape = match T::SHAPE {
        Shape::NonNullWord => &Shape::Word,
        content => Shape::one_of(&[content]),
    };
    const IS_COPY: bool = T::IS_COPY;
}

container!([const N: usize] [T; N] => [T::At<'a>; N], |this, tracer| trace_each(this, tracer));

// SAFETY: the items are inline, side by side.
unsafe impl<'gc, T: Trace<'gc>, const N: usize> Trace<'gc> for [T; N] {
    const SHAPE: &'static Shape =
        &Shape::Repeat { item: T::SHAPE, stride: size_of::<T>(), count: N };
    const IS_COPY: bool = T::IS_COPY;
}

// SAFETY: zero is valid for each item.
unsafe impl<T: Zeroable, const N: usize> Zeroable for [T; N] {}

// SAFETY: `trace` shows whichever side is present, in place.
unsafe impl<'gc, T: Rootable<'gc>, E: Rootable<'gc>> Rootable<'gc> for Result<T, E> {
    type At<'a> = Result<T::At<'a>, E::At<'a>>;
    const HAS_REFERENCES: bool = T::HAS_REFERENCES || E::HAS_REFERENCES;
    const __IS_STILL: bool = T::__IS_STILL && E::__IS_STILL;

    #[inline]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        match self {
            Ok(value) => value.__trace_part(tracer),
            Err(error) => error.__trace_part(tracer),
        }
    }
}
// SAFETY: both sides are inline.
unsafe impl<'gc, T: Trace<'gc>, E: Trace<'gc>> Trace<'gc> for Result<T, E> {
    const IS_COPY: bool = T::IS_COPY && E::IS_COPY;
}
// SAFETY: neither side holds references.
unsafe impl<T: Leaf, E: Leaf> Leaf for Result<T, E> {}

macro_rules! tuple {
    ($($part:ident $index:tt),*) => {
        // SAFETY: `trace` shows every part in place.
        unsafe impl<'gc, $($part: Rootable<'gc>),*> Rootable<'gc> for ($($part,)*) {
            type At<'a> = ($($part::At<'a>,)*);
            const HAS_REFERENCES: bool = $($part::HAS_REFERENCES)||*;
            const __IS_STILL: bool = $($part::__IS_STILL)&&*;

            #[inline]
            fn trace(&self, tracer: &mut Tracer<'_>) {
                $(self.$index.__trace_part(tracer);)*
            }
        }
        // SAFETY: the parts are inline, at these offsets.
        unsafe impl<'gc, $($part: Trace<'gc>),*> Trace<'gc> for ($($part,)*) {
            const SHAPE: &'static Shape =
                &Shape::Record(&[$((offset_of!(Self, $index), $part::SHAPE)),*]);
            const IS_COPY: bool = $($part::IS_COPY)&&*;
        }
        // SAFETY: no part holds references.
        unsafe impl<$($part: Leaf),*> Leaf for ($($part,)*) {}
    };
}

tuple!(A 0);
tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);
tuple!(A 0, B 1, C 2, D 3);
tuple!(A 0, B 1, C 2, D 3, E 4);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5);
