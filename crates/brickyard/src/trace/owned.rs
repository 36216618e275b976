//! Tracing what a container keeps in memory of its own.

use std::mem::needs_drop;
use std::ptr::{self, slice_from_raw_parts};
use std::sync::Arc;

use crate::{Rootable, Tracer};

/// Traces items that lie in memory which the container owns, and lends only as borrows.
#[inline]
pub(super) fn trace_lent<'a, 'gc, T: Rootable<'gc> + 'a>(
    runs: impl IntoIterator<Item = &'a [T]>,
    tracer: &mut Tracer<'_>,
) {
    if T::HAS_REFERENCES {
        // SAFETY: the items are the container's.
        runs.into_iter().for_each(|items| unsafe { tracer.owned(items) });
    }
}

#[inline]
#[expect(clippy::ptr_arg, reason = "a borrow of the items could not be written through")]
pub(super) fn trace_vec<'gc, T: Rootable<'gc>>(vec: &Vec<T>, tracer: &mut Tracer<'_>) {
    // SAFETY: the items are the vector's.
    unsafe { tracer.owned(slice_from_raw_parts(vec.as_ptr(), vec.len())) }
}

/// What a `Box` or an `Arc` points to: one `T`, or several.
pub(super) trait Content<T> {
    fn items(this: *const Self) -> *const [T];
}

impl<T> Content<T> for T {
    fn items(this: *const T) -> *const [T] {
        slice_from_raw_parts(this, 1)
    }
}

impl<T> Content<T> for [T] {
    fn items(this: *const [T]) -> *const [T] {
        this
    }
}

#[inline]
#[expect(clippy::borrowed_box, reason = "a borrow of the content could not be written through")]
pub(super) fn trace_box<'gc, T: Rootable<'gc>, C: ?Sized + Content<T>>(
    boxed: &Box<C>,
    tracer: &mut Tracer<'_>,
) {
    // SAFETY: a box is laid out as the pointer to its content.
    unsafe { tracer.owned(C::items(ptr::from_ref(boxed).cast::<*const C>().read())) }
}

#[inline]
pub(super) fn trace_arc<'gc, T: Rootable<'gc>, C: ?Sized + Content<T>>(
    arc: &Arc<C>,
    tracer: &mut Tracer<'_>,
) {
    let items = C::items(Arc::as_ptr(arc));
    if T::HAS_REFERENCES {
        tracer.note_restless();
    }
    // Shared content that owns more could be reached along exponentially many paths.
    let may_recur = T::HAS_REFERENCES && needs_drop::<T>() && Arc::strong_count(arc) > 1;
    if !may_recur || tracer.is_first_visit(items) {
        // SAFETY: the items are the `Arc`'s.
        unsafe { tracer.owned(items) }
    }
}
