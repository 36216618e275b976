//! The collector's layout of each heap type, computed at compile time.

use std::any::{TypeId, type_name};
use std::marker::PhantomData;
use std::mem::needs_drop;
use std::ptr::NonNull;

use brickyard_core::{Address, Layout, RefMap, Refs, Slot};

use super::shape::Scanning;
use super::tracer::visit_inline;
use crate::reference::{head_offset, items_offset};
use crate::{Managed, Trace};

/// The length of the longest RefMap, which covers 128 KiB. An array's length cannot depend on a
/// type parameter, so every long map is cut from one of this size; larger types get a visitor.
const LONG_MAP_WORDS: usize = 256;

/// The bytes that one word of a RefMap covers.
const BYTES_PER_MAP_WORD: usize = 64 * 8;

/// The references of a `T` that is the head of an array if `HEAD`, and otherwise stands alone.
struct RefsOf<T, const HEAD: bool>(PhantomData<T>);

impl<'gc, T: Trace<'gc>, const HEAD: bool> RefsOf<T, HEAD> {
    const OFFSET: usize = if HEAD { head_offset::<T>() } else { 0 };
    const MAP_WORDS: usize = (Self::OFFSET + size_of::<T>()).div_ceil(BYTES_PER_MAP_WORD);

    const SCANNING: Scanning = match T::SHAPE.scanning() {
        // Such a type has no room for a reference, whatever its lifetime suggests.
        Scanning::Visitor if size_of::<T>() < 8 || align_of::<T>() < 8 => Scanning::Nothing,
        Scanning::Map if Self::MAP_WORDS > LONG_MAP_WORDS => Scanning::Visitor,
        scanning => scanning,
    };

    const MAP: &'static [u64; LONG_MAP_WORDS] = &{
        let mut map = [0; LONG_MAP_WORDS];
        if matches!(Self::SCANNING, Scanning::Map) {
            T::SHAPE.mark(Self::OFFSET, &mut map);
        }
        map
    };

    const REFS: Refs = match Self::SCANNING {
        Scanning::Nothing => Refs::None,
        Scanning::Map if Self::MAP_WORDS == 1 => Refs::Map(RefMap::Inline(Self::MAP[0])),
        Scanning::Map => Refs::Map(RefMap::Long(Self::MAP.split_at(Self::MAP_WORDS).0)),
        Scanning::Visitor => Refs::Visitor(Self::visit, Self::OFFSET),
    };

    /// # Safety
    /// A `T` lies `offset` bytes into `part`.
    unsafe fn visit(offset: usize, part: Address, visit: &mut dyn FnMut(Slot)) {
        // SAFETY: the caller's promise; only a type that is aligned to 8 gets a visitor.
        unsafe { visit_inline::<T>(part + offset, visit) }
    }
}

/// Gives `layout` the name and identity of `T`, for reports and downcasts.
pub(crate) const fn identify<'gc, T: ?Sized + Managed<'gc>>(layout: Layout) -> Layout {
    layout.with_name(type_name::<T>).with_type_id(TypeId::of::<T::At<'static>>())
}

const fn max(a: usize, b: usize) -> usize {
    if a > b { a } else { b }
}

/// The layout of an object that is one `T`.
pub(crate) struct RecordLayout<T>(PhantomData<T>);

impl<'gc, T: Trace<'gc>> RecordLayout<T> {
    pub(crate) const LAYOUT: &'static Layout = &Self::BY_VALUE;

    pub(crate) const BY_VALUE: Layout = {
        let refs = RefsOf::<T, false>::REFS;
        let layout = identify::<T>(Layout::record(size_of::<T>(), max(align_of::<T>(), 8), refs));
        if needs_drop::<T>() { layout.with_drop(Self::drop_payload) } else { layout }
    };

    /// # Safety
    /// `payload` is a `T` that is not used again.
    unsafe fn drop_payload(payload: *mut u8) {
        // SAFETY: the caller's promise; the drop does not follow references (`Rootable`, 5).
        unsafe { payload.cast::<T>().drop_in_place() }
    }
}

/// The layout of an object of type `A`: a length, an `H`, and that many `T`.
pub(crate) struct ArrayLayout<A: ?Sized, H, T>(PhantomData<(H, T, A)>);

impl<'gc, A: ?Sized + Managed<'gc>, H: Trace<'gc>, T: Trace<'gc>> ArrayLayout<A, H, T> {
    pub(crate) const LAYOUT: &'static Layout = &{
        let layout = identify::<A>(Layout::array(
            items_offset::<H, T>(),
            RefsOf::<H, true>::REFS,
            size_of::<T>(),
            RefsOf::<T, false>::REFS,
            max(max(align_of::<H>(), align_of::<T>()), 8),
        ));
        if needs_drop::<(H, T)>() { layout.with_drop(Self::drop_payload) } else { layout }
    };

    /// # Safety
    /// `payload` is an `A` that is not used again.
    unsafe fn drop_payload(payload: *mut u8) {
        // The payload is a copy without `Headed`'s trailing padding, so it is dropped part by part.
        // SAFETY: the caller's promise; the drops do not follow references (`Rootable`, 5).
        unsafe {
            let payload = NonNull::new_unchecked(payload);
            let first = payload.add(items_offset::<H, T>()).cast::<T>();
            let _items = Items { first, count: payload.cast().read() };
            payload.add(head_offset::<H>()).cast::<H>().drop_in_place();
        }
    }
}

/// Initialised items that are dropped with this, also in a panic.
pub(crate) struct Items<T> {
    pub(crate) first: NonNull<T>,
    pub(crate) count: usize,
}

impl<T> Drop for Items<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `count` items are initialised, and nothing else will see them.
        unsafe { NonNull::slice_from_raw_parts(self.first, self.count).drop_in_place() }
    }
}
