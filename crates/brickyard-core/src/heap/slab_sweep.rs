//! Sweeping a region of slabs. That only copies marks: a dead cell is first touched when it is used again.

use super::slab::{STRETCH, Slab};
use super::slab_class::{SLAB_WORDS, SlabClass};
use super::space::Space;
use crate::memory::{RegionId, Span};
use crate::tables::MarkBits;

/// The objects that `marks` keep, and their bytes. A free cell may be marked too, at birth or by a stray word.
fn survivors(slab: Slab, marks: &MarkBits) -> ([u64; SLAB_WORDS], usize) {
    let (mut kept, class) =
        (marks.words_from::<SLAB_WORDS>(slab.start), SlabClass::of(slab.class()));
    if kept == [0; SLAB_WORDS] {
        return (kept, 0);
    }
    if slab.filled_to() != slab.cells().end {
        (0..SLAB_WORDS).for_each(|index| kept[index] &= slab.object_bits(index));
    } else if kept == class.cells {
        return (kept, class.bytes);
    } else {
        (0..SLAB_WORDS).for_each(|index| kept[index] &= class.cells[index]);
    }
    (kept, kept.iter().map(|bits| bits.count_ones() as usize).sum::<usize>() * class.size)
}

pub fn marked_bytes(space: &Space, region: RegionId, marks: &MarkBits) -> usize {
    space.slabs.over(region.span()).map(|slab| survivors(slab, marks).1).sum()
}

/// Returns the bytes that stay.
///
/// # Safety
/// The caller has charge of the region, and all that is live in it is marked.
pub unsafe fn sweep(space: &Space, region: RegionId, marks: &MarkBits) -> usize {
    let sweep_one = |slab: Slab| {
        let ((kept, bytes), cells) = (survivors(slab, marks), slab.cells());
        if space.is_verified() {
            let dead = |index: usize| slab.object_bits(index) & !kept[index];
            // SAFETY: an unmarked object is dead.
            slab.for_each_cell(cells, dead, |dead| unsafe {
                space.poison(Span::sized(dead.address(), slab.cell_size()))
            });
        }
        if bytes == 0 {
            space.slabs.clear(slab.start);
        } else if bytes == cells.len() {
            space.slabs.set(slab.with_filled_to(cells.end));
        } else {
            // SAFETY: we have charge of the region.
            unsafe { slab.set_kept(kept) };
            space.slabs.set(slab.with_filled_to(cells.start));
        }
        bytes
    };
    space.slabs.over(region.span()).map(sweep_one).sum()
}

/// Has the free cells of an old slab be born marked.
pub fn mark_free_cells(space: &Space, slab: Slab) {
    for index in 0..SLAB_WORDS {
        space.background_marks.mark_word(slab.start + index * STRETCH, slab.free_bits(index));
    }
}
