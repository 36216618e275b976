//! How a Rust type tells the collector where its references are.

mod containers;
pub(crate) mod derive_support;
pub(crate) mod layout;
mod leaves;
mod nesting;
mod owned;
mod probe;
pub(crate) mod shape;
mod tracer;

pub use leaves::Opaque;
use shape::Shape;
pub use tracer::Tracer;
pub(crate) use tracer::{list_rooted, reference_words};

/// A type whose references the collector can find, wherever it keeps them.
///
/// Such a value can be [`Rooted`](crate::Rooted), so `Vec<Gc<_>>` and `Box<Value>` qualify. To live
/// on the heap it must also be [`Trace`]. Use [`#[derive(Rootable)]`](derive@crate::Rootable).
///
/// A value may nest to any depth through the standard containers, whose `trace` does not recurse
/// far. So an implementation by hand calls `trace` on a `Box` or `Vec`, and not on its content.
///
/// # Safety
/// 1. Every reference in the value is branded `'gc`, and the type borrows nothing else.
/// 2. `At<'a>` is `Self` with `'a` for `'gc`, and no other change.
/// 3. `trace` calls `trace` on every part that holds a reference, in place and not on a copy. It
///    does not follow a reference, block, panic or use the collector.
/// 4. If `HAS_REFERENCES` is false, no value of the type holds a reference.
/// 5. Dropping the value does not follow or hand out a reference: its target may be gone.
#[diagnostic::on_unimplemented(
    message = "the collector cannot find the references in `{Self}`",
    note = "derive `Trace` or `Rootable`; if it holds no references, use `#[trace(skip)]` or `Opaque`",
    note = "in place of `Cell` or `RefCell` use `GcCell`, and in place of `Rc` use `Gc`",
    note = "for a `Gc<dyn Trait>`, name the trait once in `brickyard::trait_object!`"
)]
pub unsafe trait Rootable<'gc>: Sized + Send {
    /// This type under another brand. Roots name their contents as `At<'static>`.
    type At<'a>: 'a;

    /// False lets the collector skip values of this type.
    const HAS_REFERENCES: bool = true;

    /// True only if no reference changes through `&Self` and none is shared, as far as the type's own
    /// `trace` goes. What that passes to `__trace_part` speaks for itself.
    #[doc(hidden)]
    const __IS_STILL: bool = !Self::HAS_REFERENCES;

    /// Shows `tracer` every reference in the value. The collector changes none of them meanwhile.
    fn trace(&self, tracer: &mut Tracer<'_>);

    #[doc(hidden)]
    #[inline(always)]
    fn __trace_part(&self, tracer: &mut Tracer<'_>) {
        if !Self::__IS_STILL {
            tracer.note_restless();
        }
        if Self::HAS_REFERENCES {
            self.trace(tracer);
        }
    }
}

/// A type that can live on the heap. Use [`#[derive(Trace)]`](derive@crate::Trace).
///
/// Heap values are shared between threads and only ever borrowed immutably. References change
/// through [`Field`](crate::Field) and its kin, and other data through atomics or locks.
///
/// # Safety
/// 1. Every reference lies in the value's own bytes, not behind a pointer.
/// 2. Through `&Self`, a reference changes only by way of [`Atomic`](crate::Atomic), and which
///    words are references does not change at all.
/// 3. [`Rootable::trace`] may run on any thread while others use the value.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored in a heap object",
    note = "derive `Trace`; if it holds no references, use `#[trace(skip)]` or `Opaque`"
)]
pub unsafe trait Trace<'gc>: Rootable<'gc> + Sync {
    #[doc(hidden)]
    const SHAPE: &'static Shape = if Self::HAS_REFERENCES { &Shape::Varying } else { &Shape::Leaf };

    /// True only if the type is `Copy`.
    #[doc(hidden)]
    const IS_COPY: bool = false;
}

/// A type that never holds a reference. `#[derive(Trace)]` implements it for types with no lifetime.
///
/// A heap object may own leaves through `Box`, `Vec`, `Arc` or `Mutex`, and a
/// [`Pinned`](crate::Pinned) leaf can be read outside the heap.
///
/// # Safety
/// 1. No value of the type holds a reference, under any brand.
/// 2. If the type is [`Rootable`], `HAS_REFERENCES` is false and `At<'a>` is `Self`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` may hold references, which the collector would not see here",
    note = "a heap object keeps references in its own fields, or in an array, `GcVec` or `GcMap`"
)]
pub unsafe trait Leaf: Send + Sync + 'static {}

/// An item type for [`Mutator::alloc_zeroed`](crate::Mutator::alloc_zeroed).
///
/// # Safety
/// 1. All-zero bytes are a valid value, under any brand.
pub unsafe trait Zeroable {}
