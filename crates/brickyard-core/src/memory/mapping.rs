//! A reservation of address space, unmapped on drop.

use super::{Span, os};
use std::io;

pub struct Mapping {
    whole: Span,
    aligned: Span,
}

impl Mapping {
    /// Reserves `bytes` of zeroed memory at a multiple of `align`, on small pages.
    pub fn new(bytes: usize, align: usize) -> io::Result<Self> {
        let whole = os::map(bytes + align)?;
        os::advise_huge_pages(whole, false);
        Ok(Self { whole, aligned: Span::sized(whole.start.align_up(align), bytes) })
    }

    #[inline(always)]
    pub fn span(&self) -> Span {
        self.aligned
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: whatever points into the mapping also keeps its owner alive.
        unsafe { os::unmap(self.whole) }
    }
}
