//! The core's handles, under a brand.

use brickyard_core::{Handle, HandleKind};

use crate::{Cx, Value};

#[inline]
pub(crate) fn strong_handle<'gc>(cx: Cx<'gc>, value: Value<'gc>) -> Handle {
    // SAFETY: inside, and the brand says that the value is this collector's.
    unsafe { cx.local().handle(value.word(), HandleKind::Strong) }
}

/// A root has no brand, so this check is what keeps collectors apart.
#[inline]
#[track_caller]
pub(crate) fn assert_owns(cx: Cx<'_>, handle: &Handle) {
    assert!(cx.local().owns(handle), "this root belongs to another collector");
}

#[inline]
#[track_caller]
pub(crate) fn read_handle<'gc>(cx: Cx<'gc>, handle: &Handle) -> Value<'gc> {
    assert_owns(cx, handle);
    // SAFETY: inside the handle's own collector, which keeps its word current.
    unsafe { Value::from_word(handle.get()) }
}

#[inline]
#[track_caller]
pub(crate) fn write_handle<'gc>(cx: Cx<'gc>, handle: &Handle, value: Value<'gc>) {
    assert_owns(cx, handle);
    // SAFETY: inside the collector of both the handle and the value.
    unsafe { cx.local().set_handle(handle, value.word()) }
}
