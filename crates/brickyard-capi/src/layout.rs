//! A layout as C holds it.

use brickyard::raw;

use crate::arguments::required;
use crate::error::{Failure, Result, or_zero};

#[repr(C)]
pub struct LayoutHead {
    header: u64,
    inline_size: usize,
    array_base_size: usize,
    array_item_size: usize,
}

#[repr(C)]
pub struct Layout {
    head: LayoutHead,
    raw: raw::Layout,
    heap_start: usize,
}

impl Layout {
    /// `heap_start` tells its collector from any other.
    pub fn new(raw: raw::Layout, heap_start: usize) -> Self {
        let inline_size = raw.inline_size().unwrap_or(usize::MAX);
        let (array_base_size, array_item_size) =
            raw.inline_array_sizes().unwrap_or((usize::MAX, 0));
        let head =
            LayoutHead { header: raw.header(), inline_size, array_base_size, array_item_size };
        Self { head, raw, heap_start }
    }

    #[inline]
    pub fn for_heap(&self, heap_start: usize) -> Result<raw::Layout> {
        if self.heap_start != heap_start {
            return Err(Failure::invalid("`layout` belongs to another collector"));
        }
        Ok(self.raw)
    }
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_layout_header(layout: Option<&Layout>) -> u64 {
    or_zero(|| Ok(required(layout, "layout")?.head.header))
}
