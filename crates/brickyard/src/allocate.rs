//! Allocation: reserve, write each byte once, publish.

use std::mem;
use std::ptr;

use brickyard_core::{HEADER, Layout, Placement};

use crate::error::or_panic;
use crate::reference::{DynLayoutOf, ImplementedBy, head_offset, items_offset};
use crate::reservation::Reservation;
use crate::trace::layout::{ArrayLayout, Items, RecordLayout};
use crate::{Cx, Gc, Headed, Managed, OutOfMemory, Trace};

/// These never collect. Each panics when the heap limit leaves no room, and has a `try_` twin that
/// returns [`OutOfMemory`] instead, for [`Scope::allocate`](crate::Scope::allocate) or
/// [`enter_retrying`](crate::Mutator::enter_retrying) to collect and try again.
impl<'gc> Cx<'gc> {
    /// Moves `value` to the heap.
    ///
    /// If it needs dropping, it is dropped once, on any thread, after it has become unreachable and
    /// at the latest with the collector.
    #[inline(always)]
    #[track_caller]
    pub fn alloc<T: Trace<'gc>>(self, value: T) -> Gc<'gc, T> {
        or_panic(self.try_alloc(value))
    }

    /// Like [`alloc`](Self::alloc), but recoverable.
    #[inline(always)]
    pub fn try_alloc<T: Trace<'gc>>(self, value: T) -> Result<Gc<'gc, T>, OutOfMemory> {
        self.place(value, Placement::Any)
    }

    /// Moves `value` to the heap as a trait object, whose trait is named in
    /// [`trait_object!`](crate::trait_object).
    #[inline]
    #[track_caller]
    pub fn alloc_dyn<D, T>(self, value: T) -> Gc<'gc, D>
    where
        D: ?Sized + Managed<'gc> + ImplementedBy<T>,
        T: Trace<'gc>,
    {
        or_panic(self.try_alloc_dyn(value))
    }

    /// Like [`alloc_dyn`](Self::alloc_dyn), but recoverable.
    #[inline]
    pub fn try_alloc_dyn<D, T>(self, value: T) -> Result<Gc<'gc, D>, OutOfMemory>
    where
        D: ?Sized + Managed<'gc> + ImplementedBy<T>,
        T: Trace<'gc>,
    {
        // SAFETY: the layout describes a `T`, and leads to its vtable for `D`.
        unsafe {
            let object = self.place_record(DynLayoutOf::<D, T>::get(), value, Placement::Any)?;
            Ok(Gc::from_object(object.object()))
        }
    }

    /// Moves `value` to an address that never changes.
    #[inline]
    #[track_caller]
    pub fn alloc_fixed<T: Trace<'gc>>(self, value: T) -> Gc<'gc, T> {
        or_panic(self.try_alloc_fixed(value))
    }

    /// Like [`alloc_fixed`](Self::alloc_fixed), but recoverable.
    #[inline]
    pub fn try_alloc_fixed<T: Trace<'gc>>(self, value: T) -> Result<Gc<'gc, T>, OutOfMemory> {
        self.place(value, Placement::Fixed)
    }

    /// Allocates an array whose item `i` is `item(i)`. `item` may allocate.
    #[inline]
    #[track_caller]
    pub fn alloc_array<T: Trace<'gc>>(
        self,
        len: usize,
        item: impl FnMut(usize) -> T,
    ) -> Gc<'gc, [T]> {
        or_panic(self.try_alloc_array(len, item))
    }

    /// Like [`alloc_array`](Self::alloc_array), but recoverable.
    #[inline]
    pub fn try_alloc_array<T: Trace<'gc>>(
        self,
        len: usize,
        mut item: impl FnMut(usize) -> T,
    ) -> Result<Gc<'gc, [T]>, OutOfMemory> {
        self.try_alloc_array_with(len, |index| Ok(item(index)))
    }

    /// Like [`try_alloc_array`](Self::try_alloc_array), for items that can fail. The first error
    /// drops the items made so far, and is returned.
    ///
    /// ```
    /// # brickyard::Collector::builder().build()?.attach().enter(|cx| {
    /// let names = cx.try_alloc_array_with(3, |n| cx.try_alloc_str(&n.to_string()))?;
    /// # Ok::<(), brickyard::OutOfMemory>(()) })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn try_alloc_array_with<T: Trace<'gc>, E: From<OutOfMemory>>(
        self,
        len: usize,
        item: impl FnMut(usize) -> Result<T, E>,
    ) -> Result<Gc<'gc, [T]>, E> {
        let layout = ArrayLayout::<[T], (), T>::LAYOUT;
        // SAFETY: `[T]` is laid out as an empty head and its items.
        unsafe { self.place_items(layout, (), len, item, Placement::Any) }
    }

    /// Like [`alloc_array`](Self::alloc_array), at an address that never changes.
    #[inline]
    #[track_caller]
    pub fn alloc_fixed_array<T: Trace<'gc>>(
        self,
        len: usize,
        item: impl FnMut(usize) -> T,
    ) -> Gc<'gc, [T]> {
        or_panic(self.try_alloc_fixed_array(len, item))
    }

    /// Like [`alloc_fixed_array`](Self::alloc_fixed_array), but recoverable.
    #[inline]
    pub fn try_alloc_fixed_array<T: Trace<'gc>>(
        self,
        len: usize,
        mut item: impl FnMut(usize) -> T,
    ) -> Result<Gc<'gc, [T]>, OutOfMemory> {
        let layout = ArrayLayout::<[T], (), T>::LAYOUT;
        // SAFETY: `[T]` is laid out as an empty head and its items.
        unsafe { self.place_items(layout, (), len, |index| Ok(item(index)), Placement::Fixed) }
    }

    /// Allocates one object that holds `head` and then `len` items.
    #[inline]
    #[track_caller]
    pub fn alloc_headed<H: Trace<'gc>, T: Trace<'gc>>(
        self,
        head: H,
        len: usize,
        item: impl FnMut(usize) -> T,
    ) -> Gc<'gc, Headed<H, T>> {
        or_panic(self.try_alloc_headed(head, len, item))
    }

    /// Like [`alloc_headed`](Self::alloc_headed), but recoverable.
    #[inline]
    pub fn try_alloc_headed<H: Trace<'gc>, T: Trace<'gc>>(
        self,
        head: H,
        len: usize,
        mut item: impl FnMut(usize) -> T,
    ) -> Result<Gc<'gc, Headed<H, T>>, OutOfMemory> {
        self.try_alloc_headed_with(head, len, |index| Ok(item(index)))
    }

    /// Like [`try_alloc_headed`](Self::try_alloc_headed), for items that can fail.
    #[inline]
    pub fn try_alloc_headed_with<H: Trace<'gc>, T: Trace<'gc>, E: From<OutOfMemory>>(
        self,
        head: H,
        len: usize,
        item: impl FnMut(usize) -> Result<T, E>,
    ) -> Result<Gc<'gc, Headed<H, T>>, E> {
        let layout = ArrayLayout::<Headed<H, T>, H, T>::LAYOUT;
        // SAFETY: the layout is that of the result.
        unsafe { self.place_items(layout, head, len, item, Placement::Any) }
    }

    /// Copies `items`, bytes for instance, to the heap.
    #[inline]
    #[track_caller]
    pub fn alloc_slice<T: Trace<'gc> + Copy>(self, items: &[T]) -> Gc<'gc, [T]> {
        or_panic(self.try_alloc_slice(items))
    }

    /// Like [`alloc_slice`](Self::alloc_slice), but recoverable.
    #[inline]
    pub fn try_alloc_slice<T: Trace<'gc> + Copy>(
        self,
        items: &[T],
    ) -> Result<Gc<'gc, [T]>, OutOfMemory> {
        // SAFETY: the layout is that of the result.
        unsafe { self.place_copy(ArrayLayout::<[T], (), T>::LAYOUT, items) }
    }

    /// Copies `text` to the heap.
    #[inline]
    #[track_caller]
    pub fn alloc_str(self, text: &str) -> Gc<'gc, str> {
        or_panic(self.try_alloc_str(text))
    }

    /// Like [`alloc_str`](Self::alloc_str), but recoverable.
    #[inline]
    pub fn try_alloc_str(self, text: &str) -> Result<Gc<'gc, str>, OutOfMemory> {
        // SAFETY: `str` is laid out as its bytes, and these are UTF-8.
        unsafe { self.place_copy(ArrayLayout::<str, (), u8>::LAYOUT, text.as_bytes()) }
    }

    #[inline(always)]
    fn place<T: Trace<'gc>>(self, value: T, at: Placement) -> Result<Gc<'gc, T>, OutOfMemory> {
        // SAFETY: the layout is that of `T`.
        unsafe { self.place_record(RecordLayout::<T>::LAYOUT, value, at) }
    }

    /// # Safety
    /// `layout` describes a `T`, whose references are branded `'gc`.
    #[inline(always)]
    pub(crate) unsafe fn place_record<T>(
        self,
        layout: &'static Layout,
        value: T,
        placement: Placement,
    ) -> Result<Gc<'gc, T>, OutOfMemory> {
        let room = Reservation::new(self, layout, 0, placement)?;
        // SAFETY: the room has the size and alignment of a `T`, which the write initialises.
        unsafe {
            room.at::<T>(0).write(value);
            Ok(room.publish())
        }
    }

    /// # Safety
    /// `layout` describes an `A`, which is laid out as `Headed<H, T>`.
    #[inline(always)]
    unsafe fn place_items<A: ?Sized, H, T, E: From<OutOfMemory>>(
        self,
        layout: &'static Layout,
        head: H,
        len: usize,
        mut item: impl FnMut(usize) -> Result<T, E>,
        placement: Placement,
    ) -> Result<Gc<'gc, A>, E> {
        let mut size = layout.size_for(len).ok_or(OutOfMemory)?;
        if align_of::<H>() > HEADER {
            // A reference covers Rust's trailing padding, so no other object may lie there.
            size = HEADER + (size - HEADER).next_multiple_of(align_of::<H>());
        }
        let room = Reservation::of_size(self, layout, size, placement)?;
        // SAFETY: the room holds the length, the head and `len` items, and all are written before
        // it is published. If `item` fails or panics, `written` and then `room` clean up.
        unsafe {
            let mut written = Items { first: room.at::<T>(items_offset::<H, T>()), count: 0 };
            while written.count < len {
                written.first.add(written.count).write(item(written.count)?);
                written.count += 1;
            }
            mem::forget(written);
            room.at::<usize>(0).write(len);
            room.at::<H>(head_offset::<H>()).write(head);
            Ok(room.publish())
        }
    }

    /// # Safety
    /// `layout` describes an `A`, which is laid out as `[T]` and for which `items` is a valid value.
    #[inline(always)]
    unsafe fn place_copy<A: ?Sized, T: Copy>(
        self,
        layout: &'static Layout,
        items: &[T],
    ) -> Result<Gc<'gc, A>, OutOfMemory> {
        let room = Reservation::new(self, layout, items.len(), Placement::Any)?;
        // SAFETY: the room is fresh, and holds the length and that many items.
        unsafe {
            room.at::<usize>(0).write(items.len());
            let first = room.at::<T>(items_offset::<(), T>());
            ptr::copy_nonoverlapping(items.as_ptr(), first.as_ptr(), items.len());
            Ok(room.publish())
        }
    }
}
