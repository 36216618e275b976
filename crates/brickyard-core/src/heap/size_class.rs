//! The size classes of the fixed space, the shape of their blocks, and their offset maps.
//!
//! A block is one region. Its first payload is at 4096, so a class aligns its payloads to whatever
//! power of two divides its size. A large object's payload is there too.

use crate::memory::{Address, REGION_SIZE, RegionId};
use crate::object::{HEADER, Kind, Layout, MAX_ALIGN, Object, Scan};
use std::sync::OnceLock;

pub const FIRST_CELL: usize = MAX_ALIGN - HEADER;
const GRANULE: usize = 16;
pub const CLASSES: usize = 46;

/// Steps of 16 up to 128, then four to a doubling, then the largest that fit 7 to 2 in a block.
const SIZES: [usize; CLASSES] = {
    let mut sizes = [GRANULE; CLASSES];
    let mut class = 1;
    while class < CLASSES {
        let last = sizes[class - 1];
        sizes[class] = match class {
            ..8 => last + GRANULE,
            8..40 => last + (1 << (last.ilog2() - 2)),
            _ => (REGION_SIZE - FIRST_CELL) / (CLASSES + 1 - class) / MAX_ALIGN * MAX_ALIGN,
        };
        class += 1;
    }
    sizes
};

/// The smallest class that holds `size` bytes at `align`, unless it takes a run of regions.
#[inline]
pub fn class_for(size: usize, align: usize) -> Option<u8> {
    let smallest =
        if size <= 128 { (size - 1) / GRANULE } else { SIZES.partition_point(|&cell| cell < size) };
    (smallest..CLASSES).find(|&class| SIZES[class] & (align - 1) == 0).map(|class| class as u8)
}

#[inline]
pub fn cell_size(class: u8) -> usize {
    SIZES[usize::from(class)]
}

pub fn cells_in_block(class: u8) -> usize {
    (REGION_SIZE - FIRST_CELL) / cell_size(class)
}

#[inline]
pub fn cell(block: RegionId, class: u8, index: usize) -> Object {
    Object::starting_at(block.start() + FIRST_CELL + index * cell_size(class))
}

/// The one object of a run of regions.
pub fn run_object(run: RegionId) -> Object {
    cell(run, 0, 0)
}

/// For each class, the cell under each 16 bytes of a block. Made on first use.
pub struct OffsetMaps([OnceLock<Box<[u16]>>; CLASSES]);

impl OffsetMaps {
    pub fn new() -> Self {
        Self([const { OnceLock::new() }; CLASSES])
    }

    pub fn prepare(&self, class: u8) -> &[u16] {
        self.0[usize::from(class)].get_or_init(|| {
            let granules = cell_size(class) / GRANULE;
            let cells = 0..cells_in_block(class) as u16;
            cells.flat_map(|index| std::iter::repeat_n(index, granules)).collect()
        })
    }

    /// The index of the cell that `address` lies in, if it lies in one.
    #[inline]
    pub fn cell_index(&self, class: u8, address: Address) -> Option<usize> {
        let granule = address.offset_in_region().checked_sub(FIRST_CELL)? / GRANULE;
        self.prepare(class).get(granule).map(|&index| usize::from(index))
    }
}

const fn untyped_layouts(scan: Scan, label: &'static str) -> [Layout; CLASSES + 1] {
    let mut layouts = [const { Layout::bare(Kind::Filler, 0, "") }; CLASSES + 1];
    let mut class = 0;
    while class <= CLASSES {
        layouts[class] = Layout::bare(
            Kind::Untyped(scan),
            if class < CLASSES { SIZES[class] } else { 0 },
            label,
        );
        class += 1;
    }
    layouts
}

/// The layout of an untyped object that fills a cell of `class` or, with none, a run.
pub fn untyped_layout(scan: Scan, class: Option<u8>) -> &'static Layout {
    static LAYOUTS: [[Layout; CLASSES + 1]; 3] = [
        untyped_layouts(Scan::Never, "(untyped bytes)"),
        untyped_layouts(Scan::Conservative, "(conservative)"),
        untyped_layouts(Scan::Unbarriered, "(conservative, unbarriered)"),
    ];
    &LAYOUTS[scan as usize][class.map_or(CLASSES, usize::from)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_and_alignment_gets_an_aligned_cell_that_its_offset_map_finds() {
        let (maps, block) = (OffsetMaps::new(), Address::new(5 * REGION_SIZE).region());
        assert!(SIZES.is_sorted_by(|smaller, larger| smaller < larger));
        for size in (16..=SIZES[CLASSES - 1]).step_by(40) {
            for align in [8, 16, 64, 4096] {
                let class = class_for(size, align).unwrap();
                let index = cells_in_block(class) - 1;
                let last = cell(block, class, index);
                assert!(cell_size(class) >= size && last.address().get().is_multiple_of(align));
                assert!(last.start() + cell_size(class) <= block.span().end);
                assert_eq!(maps.cell_index(class, last.start() + size - 1), Some(index));
                assert_eq!(maps.cell_index(class, last.start() - 1), Some(index - 1));
                assert_eq!(maps.cell_index(class, last.start() + cell_size(class)), None);
            }
        }
        assert_eq!(class_for(SIZES[CLASSES - 1] + 8, 8), None);
    }
}
