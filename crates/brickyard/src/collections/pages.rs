//! The storage of a vector: one page that doubles until it is full size, and then a tree of them.
//!
//! An item is `stride` adjacent slots. Growing adds a page, and never copies more than one.

use crate::{Cx, Field, Gc, Headed, OutOfMemory, Trace, Value, ValueField};

/// A full page has this many items, or pages below it, as a power of two.
const PAGE_BITS: u32 = 9;
const PAGE_LEN: usize = 1 << PAGE_BITS;
const MIN_CAPACITY: usize = 4;

/// How many of an index's low bits are left to the pages below. At zero, the page holds items.
#[derive(Clone, Copy, Trace)]
struct Shift(u32);

type Page<'gc> = Headed<Shift, ValueField<'gc>>;

#[derive(Default, Trace)]
pub(super) struct Pages<'gc> {
    root: Field<'gc, Page<'gc>>,
}

fn low_bits(index: usize, Shift(shift): Shift) -> usize {
    index & ((1 << shift) - 1)
}

/// A page that starts with the content of `first`, and is otherwise null.
fn new_page<'gc>(
    cx: Cx<'gc>,
    shift: u32,
    slots: usize,
    first: &[ValueField<'gc>],
) -> Result<Gc<'gc, Page<'gc>>, OutOfMemory> {
    let slot = |index| ValueField::new(first.get(index).map_or(Value::NULL, ValueField::get));
    cx.try_alloc_headed(Shift(shift), slots, slot)
}

impl<'gc> Pages<'gc> {
    /// The slots of an item, if there is room for it.
    #[inline(always)]
    pub(super) fn item(&self, mut index: usize, stride: usize) -> Option<&'gc [ValueField<'gc>]> {
        let mut page = Gc::as_ref(self.root.get()?);
        while page.head.0 != 0 {
            let below = page.items.get(index >> page.head.0)?.get().downcast::<Page>()?;
            (index, page) = (low_bits(index, page.head), Gc::as_ref(below));
        }
        page.items.get(index.checked_mul(stride)?..)?.get(..stride)
    }

    /// The slots of an item, for which room is made. Every item before it has room.
    #[inline(always)]
    pub(super) fn reserve(
        &self,
        cx: Cx<'gc>,
        index: usize,
        stride: usize,
    ) -> Result<&'gc [ValueField<'gc>], OutOfMemory> {
        self.item(index, stride).map_or_else(|| self.grow(cx, index, stride), Ok)
    }

    #[inline(never)]
    fn grow(
        &self,
        cx: Cx<'gc>,
        index: usize,
        stride: usize,
    ) -> Result<&'gc [ValueField<'gc>], OutOfMemory> {
        match self.root.get() {
            Some(mut page) if index >= PAGE_LEN => {
                if index >> page.head.0 >= PAGE_LEN {
                    let first = [ValueField::new(page.into())];
                    page = new_page(cx, page.head.0 + PAGE_BITS, PAGE_LEN, &first)?;
                    self.root.set(cx, Some(page));
                }
                while let Some(shift) = page.head.0.checked_sub(PAGE_BITS) {
                    let link = &Gc::as_ref(page).items[(index >> page.head.0) % PAGE_LEN];
                    let slots = if shift == 0 { PAGE_LEN * stride } else { PAGE_LEN };
                    page = link
                        .get()
                        .downcast()
                        .map_or_else(|| new_page(cx, shift, slots, &[]), Ok)?;
                    link.set(cx, page.into());
                }
            }
            only => {
                let old = only.map_or(&[][..], |page| &Gc::as_ref(page).items);
                let capacity = MIN_CAPACITY.max(index * 2);
                self.root.set(cx, Some(new_page(cx, 0, capacity * stride, old)?));
            }
        }
        Ok(self.item(index, stride).expect("room has been made"))
    }

    /// Forgets the items from `keep` to `len`, and lets go of the pages that hold only those.
    pub(super) fn truncate(&self, cx: Cx<'gc>, keep: usize, len: usize, stride: usize) {
        let Some(mut last_kept) = keep.checked_sub(1) else { return self.root.set(cx, None) };
        let (mut next, mut dropped) = (self.root.get(), len - keep);
        while let Some(page) = next.map(Gc::as_ref) {
            let (Shift(shift), width) = (page.head, if page.head.0 == 0 { stride } else { 1 });
            let after = &page.items[((last_kept >> shift) + 1) * width..];
            let count = (low_bits(last_kept, page.head) + dropped) >> shift;
            cx.fill(&after[..after.len().min(count * width)], Value::NULL);
            next = (shift != 0).then(|| page.items[last_kept >> shift].get().downcast()).flatten();
            (last_kept, dropped) = (low_bits(last_kept, page.head), dropped.min(1 << shift));
        }
    }
}
