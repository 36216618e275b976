//! The size classes of the fixed space, the shape of their blocks, and their offset maps.
//!
//! A block is one region. Its first payload is at 4096, so a class aligns its payloads to whatever
//! power of two divides its size. A large object's payload is there too.

use crate::memory::{Address, REGION_SIZE, RegionId};
use crate::object::{HEADER, Kind, Layout, MAX_ALIGN, Object, Scan};
use std::sync::OnceLock;

pub const FIRST_CELL: usize = MAX_ALIGN - HEADER;
const GRANULE: usize = 16;
pub const CLASSES: usize = 54;
/// The classes from here on hold 7 to 2 cells in a block.
const FIRST_MEDIUM: usize = CLASSES - 6;

/// Steps of 16 up to 128, then five to a doubling, so that a cell is at least 5/6 full, and last the
/// largest that fit 7 to 2 in a block.
const SIZES: [usize; CLASSES] = {
    let mut sizes = [GRANULE; CLASSES];
    let mut class = 1;
    while class < CLASSES {
        sizes[class] = match class {
            ..8 => (class + 1) * GRANULE,
            8..FIRST_MEDIUM => {
                let (doublings, step) = ((class - 8) / 5, (class - 8) % 5);
                (([18, 21, 24, 28, 32][step] * 8usize) << doublings).next_multiple_of(GRANULE)
            }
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

/// An untyped object fills a small cell. In a medium one it fills only its own pages, since the rest
/// may be given back.
const MEDIUM_STEP: usize = 4 << 10;
const UNTYPED_SIZES: usize =
    FIRST_MEDIUM + (SIZES[CLASSES - 1] - SIZES[FIRST_MEDIUM - 1]) / MEDIUM_STEP;

/// The last is for runs, which keep their size themselves.
const fn untyped_layouts(scan: Scan, label: &'static str) -> [Layout; UNTYPED_SIZES + 1] {
    let mut layouts = [const { Layout::bare(Kind::Filler, 0, "") }; UNTYPED_SIZES + 1];
    let mut index = 0;
    while index <= UNTYPED_SIZES {
        let size = match index {
            ..FIRST_MEDIUM => SIZES[index],
            UNTYPED_SIZES => 0,
            _ => SIZES[FIRST_MEDIUM - 1] + (index + 1 - FIRST_MEDIUM) * MEDIUM_STEP,
        };
        layouts[index] = Layout::bare(Kind::Untyped(scan), size, label);
        index += 1;
    }
    layouts
}

static LAYOUTS: [[Layout; UNTYPED_SIZES + 1]; Scan::ALL.len()] = [
    untyped_layouts(Scan::Never, "(untyped bytes)"),
    untyped_layouts(Scan::Conservative, "(conservative)"),
    untyped_layouts(Scan::Unbarriered, "(conservative, unbarriered)"),
    untyped_layouts(Scan::Custom, "(conservative, custom)"),
];

/// Stands for the layout of an object with no header. It has no size.
#[inline]
pub fn bare_layout(scan: Scan) -> &'static Layout {
    &LAYOUTS[scan as usize][UNTYPED_SIZES]
}

/// The layout of an untyped object of at least `size`, in the same class as `size` if it has one.
pub fn untyped_layout(scan: Scan, size: usize) -> &'static Layout {
    let index = match class_for(size, GRANULE).map(usize::from) {
        Some(class) if class < FIRST_MEDIUM => class,
        Some(_) => FIRST_MEDIUM - 1 + (size - SIZES[FIRST_MEDIUM - 1]).div_ceil(MEDIUM_STEP),
        None => UNTYPED_SIZES,
    };
    &LAYOUTS[scan as usize][index]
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

    #[test]
    fn an_untyped_object_is_little_larger_than_was_asked_and_stays_in_its_class() {
        for size in (128..=SIZES[CLASSES - 1]).step_by(8) {
            let given = untyped_layout(Scan::Never, size).size;
            assert!((size..=size * 6 / 5).contains(&given), "{given} for {size}");
            assert_eq!(class_for(given, GRANULE), class_for(size, GRANULE));
        }
        assert_eq!(untyped_layout(Scan::Never, SIZES[CLASSES - 1] + 8).size, 0);
    }
}
