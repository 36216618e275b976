//! The type of what untyped slots hold.

use std::marker::PhantomData;

use crate::cx::Invariant;
use crate::trace::shape::Shape;
use crate::{Managed, Rootable, Trace, Tracer};

/// Like `PhantomData`, but rebranded with its holder: it types the untyped words of a cell or collection.
pub(crate) struct Holds<T: ?Sized>(Invariant<T>);

impl<T: ?Sized> Default for Holds<T> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

// SAFETY: it is empty, and only the brand of `T` changes.
unsafe impl<'gc, T: ?Sized + Managed<'gc>> Rootable<'gc> for Holds<T> {
    type At<'a> = Holds<T::At<'a>>;

    fn trace(&self, _: &mut Tracer<'_>) {}
}

// SAFETY: it is empty.
unsafe impl<'gc, T: ?Sized + Managed<'gc>> Trace<'gc> for Holds<T> {
    const SHAPE: &'static Shape = &Shape::Leaf;
}
