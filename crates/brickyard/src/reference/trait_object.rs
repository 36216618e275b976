//! References to trait objects, one word like any other.
//!
//! Such an object is laid out as its own type. Its layout is the first field of a [`DynLayout`],
//! which also knows the vtable, so neither the reference nor the object grows.

use std::any::TypeId;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use brickyard_core::{Layout, Object};

use crate::trace::layout::RecordLayout;
use crate::{Managed, Rootable, Trace};

/// Lets `Gc<dyn Trait>` exist for a trait of yours. [`Cx::alloc_dyn`](crate::Cx::alloc_dyn) makes one.
///
/// A trait whose methods take or return references has the brand as its one lifetime parameter, and
/// as its bound: without `: 'gc`, `dyn Shape<'gc>` would admit only types that hold no references.
///
/// ```
/// use brickyard::{Collector, Gc, Trace, trait_object};
///
/// trait Shape<'gc>: 'gc {
///     fn name(&self) -> Gc<'gc, str>;
/// }
/// trait_object!(Shape<'gc>);
///
/// #[derive(Trace)]
/// struct Circle<'gc>(Gc<'gc, str>);
///
/// impl<'gc> Shape<'gc> for Circle<'gc> {
///     fn name(&self) -> Gc<'gc, str> {
///         self.0
///     }
/// }
///
/// Collector::builder().build()?.attach().enter(|cx| {
///     let shape: Gc<dyn Shape> = cx.alloc_dyn(Circle(cx.alloc_str("sun")));
///     assert_eq!(&*shape.name(), "sun");
///     assert!(Gc::erase(shape).downcast::<Circle>().is_some());
/// });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// A trait with no lifetime, `trait_object!(Shape)`, suits types that hold no references. For a
/// foreign or generic trait, declare one of your own that has it as a supertrait.
#[macro_export]
macro_rules! trait_object {
    ($($name:ident)::+) => {
        $crate::trait_object!(@impl $($name)::+, 'gc, 'static, Implementor);
    };
    ($($name:ident)::+ <$gc:lifetime>) => {
        // If the bound is missing, the compiler's complaint is about a parameter of this name.
        $crate::trait_object!(@impl $($name)::+ <$gc>, $gc, $gc, DeclareTheTraitWithItsBrandAsBound);
    };
    // Anyone can call this arm, so it trusts only the coercion, which the compiler checks.
    (@impl $($name:ident)::+ $(<$argument:lifetime>)?, $gc:lifetime, $bound:lifetime, $type:ident) => {
        const _: () = {
            type __Object<$gc> = dyn $($name)::+ $(<$argument>)?;

            // SAFETY: only `alloc_dyn` makes an object of this type.
            unsafe impl<$gc> $crate::__private::Pointee for __Object<$gc> {
                #[inline(always)]
                unsafe fn from_payload(payload: ::core::ptr::NonNull<u8>) -> ::core::ptr::NonNull<Self> {
                    // SAFETY: as above.
                    unsafe { $crate::__private::view_trait_object(payload) }
                }
            }

            // SAFETY: `At` changes the brand and nothing else.
            unsafe impl<$gc> $crate::__private::Sealed<$gc> for __Object<$gc> {}

            impl<$gc> $crate::Managed<$gc> for __Object<$gc> {
                type At<'__other> = __Object<'__other>;
            }

            // SAFETY: a coercion keeps the address, and adds the type's own vtable.
            unsafe impl<$gc, $type> $crate::__private::ImplementedBy<$type> for __Object<$gc>
            where
                $type: $($name)::+ $(<$argument>)? + $bound,
            {
                #[inline(always)]
                fn coerce(value: *mut $type) -> *mut Self {
                    value
                }
            }
        };
    };
}

/// A trait object type that a `T` coerces to.
///
/// # Safety
/// `coerce` is that coercion, and the type's `Pointee` calls [`view_trait_object`].
#[diagnostic::on_unimplemented(
    message = "`{T}` cannot be allocated as a `{Self}`",
    note = "implement the trait for it, and name the trait once in `brickyard::trait_object!`"
)]
pub unsafe trait ImplementedBy<T> {
    /// The pointer with its vtable.
    fn coerce(value: *mut T) -> *mut Self;
}

/// The layout of an object that was allocated as the trait object `D`.
#[repr(C)]
pub(crate) struct DynLayout<D: ?Sized> {
    /// Its type identity is that of `Extended`.
    layout: Layout,
    /// The object's own type, and `D`.
    types: [TypeId; 2],
    coerce: fn(*mut u8) -> *mut D,
}

/// Marks a `Layout` as the start of a `DynLayout`.
struct Extended;

/// Names the layout of a `T` that is allocated as a `D`.
pub(crate) struct DynLayoutOf<D: ?Sized, T>(PhantomData<(T, D)>);

impl<'gc, D: ?Sized + Managed<'gc> + ImplementedBy<T>, T: Trace<'gc>> DynLayoutOf<D, T> {
    const WHOLE: *const DynLayout<D> = &const {
        DynLayout {
            layout: RecordLayout::<T>::BY_VALUE.with_type_id(TypeId::of::<Extended>()),
            types: [
                TypeId::of::<<T as Rootable<'gc>>::At<'static>>(),
                TypeId::of::<D::At<'static>>(),
            ],
            coerce: |payload| D::coerce(payload.cast()),
        }
    };

    #[inline(always)]
    pub(crate) fn get() -> &'static Layout {
        // Headers hold bare addresses, through which all of it is read.
        Self::WHOLE.expose_provenance();
        // SAFETY: it is a constant, whose first field is a layout.
        unsafe { &*Self::WHOLE.cast() }
    }
}

#[inline(always)]
fn extension<D: ?Sized>(layout: &Layout) -> *const DynLayout<D> {
    ptr::with_exposed_provenance(ptr::from_ref(layout).addr())
}

/// The object at `payload`, with its vtable.
///
/// # Safety
/// It is live, and was allocated as a `D`.
#[inline(always)]
pub unsafe fn view_trait_object<D: ?Sized>(payload: NonNull<u8>) -> NonNull<D> {
    // SAFETY: so its layout starts a `DynLayout<D>`, whose coercion keeps the address.
    unsafe {
        let coerce = (*extension::<D>(Object::from_ptr(payload).layout())).coerce;
        NonNull::new_unchecked(coerce(payload.as_ptr()))
    }
}

/// Whether `layout` is that of a trait object, and `wanted` is its trait or its own type.
#[inline]
pub(super) fn is_trait_object_of(layout: &Layout, wanted: TypeId) -> bool {
    // SAFETY: only a `DynLayout` has this identity, and its types lie at one offset for every `D`.
    layout.type_id() == Some(TypeId::of::<Extended>())
        && unsafe { (*extension::<()>(layout)).types }.contains(&wanted)
}
