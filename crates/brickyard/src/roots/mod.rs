//! What keeps objects alive between entries.

mod pinned;
mod root;
mod rooted;

use brickyard_core::{Handle, HandleKind};

pub use pinned::Pinned;
pub use root::{Root, ValueRoot};
pub use rooted::Rooted;

use crate::{Cx, Value};

impl<'gc> Cx<'gc> {
    #[inline]
    pub(crate) fn strong_handle(self, value: Value<'gc>) -> Handle {
        // SAFETY: inside, and the brand says that the value is this collector's.
        unsafe { self.local().handle(value.word(), HandleKind::Strong) }
    }

    /// A root has no brand, so this check is what keeps collectors apart.
    #[inline]
    #[track_caller]
    fn assert_owns(self, handle: &Handle) {
        assert!(self.local().owns(handle), "this root belongs to another collector");
    }

    #[inline]
    #[track_caller]
    fn read_handle(self, handle: &Handle) -> Value<'gc> {
        self.assert_owns(handle);
        // SAFETY: inside the handle's own collector, which keeps its word current.
        unsafe { Value::from_word(handle.get()) }
    }

    #[inline]
    #[track_caller]
    fn write_handle(self, handle: &Handle, value: Value<'gc>) {
        self.assert_owns(handle);
        // SAFETY: inside the collector of both the handle and the value.
        unsafe { self.local().set_handle(handle, value.word()) }
    }
}
