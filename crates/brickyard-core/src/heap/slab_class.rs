//! The shape of a slab, and its size classes.
//!
//! ```text
//! | 256 bytes: the cells that the last sweep kept | cell | cell | ... | spare |     16 KiB
//! ```
//!
//! That bitmap is laid out like the slab's mark bits: a cell's bit is that of the word before it.

use crate::memory::WORD;

pub const SLAB_SHIFT: u32 = 14;
pub const SLAB_SIZE: usize = 1 << SLAB_SHIFT;
/// Words in a bitmap of one slab.
pub const SLAB_WORDS: usize = SLAB_SIZE / WORD / 64;
pub const FIRST_BARE: usize = SLAB_WORDS * WORD;
pub const GRANULE: usize = 16;
const CELL_BYTES: usize = SLAB_SIZE - FIRST_BARE;
/// So many classes are a granule apart. The rest are the largest that fit 30 to 5 in a slab.
pub const STEPPED_CLASSES: usize = 32;
pub const SLAB_CLASSES: usize = STEPPED_CLASSES + 26;
/// The largest object with no header.
pub const MAX_BARE_SIZE: usize = size_of_class(SLAB_CLASSES - 1);
/// About how much is zeroed at once, so that it is still in the cache when it is used.
const RUN_BYTES: usize = 4 << 10;

pub struct SlabClass {
    pub size: usize,
    /// The bytes of all its cells.
    pub bytes: usize,
    pub longest_run: usize,
    /// A bit for each cell.
    pub cells: [u64; SLAB_WORDS],
}

const fn size_of_class(class: usize) -> usize {
    match class {
        ..STEPPED_CLASSES => (class + 1) * GRANULE,
        _ => CELL_BYTES / (SLAB_CLASSES + 4 - class) / GRANULE * GRANULE,
    }
}

impl SlabClass {
    const fn new(size: usize) -> Self {
        let (mut cells, mut at) = ([0; SLAB_WORDS], FIRST_BARE);
        while at + size <= SLAB_SIZE {
            cells[(at / WORD - 1) / 64] |= 1 << ((at / WORD - 1) % 64);
            at += size;
        }
        Self { size, bytes: at - FIRST_BARE, longest_run: RUN_BYTES / size * size, cells }
    }

    #[inline(always)]
    pub fn of(class: usize) -> &'static Self {
        static CLASSES: [SlabClass; SLAB_CLASSES] = {
            let (mut all, mut class) = ([const { SlabClass::new(GRANULE) }; SLAB_CLASSES], 1);
            while class < SLAB_CLASSES {
                all[class] = SlabClass::new(size_of_class(class));
                class += 1;
            }
            all
        };
        &CLASSES[class]
    }
}

/// The smallest class that holds `bytes`, and its size.
#[inline(always)]
pub fn slab_class_for(bytes: usize) -> Option<(usize, usize)> {
    static BY_GRANULES: [u8; MAX_BARE_SIZE / GRANULE + 1] = {
        let (mut all, mut granules) = ([0; MAX_BARE_SIZE / GRANULE + 1], 1);
        while granules < all.len() {
            let before = all[granules - 1];
            all[granules] = before + (size_of_class(before as usize) < granules * GRANULE) as u8;
            granules += 1;
        }
        all
    };
    let stepped = bytes.wrapping_sub(1) / GRANULE;
    if stepped < STEPPED_CLASSES {
        return Some((stepped, size_of_class(stepped)));
    }
    let class = usize::from(*BY_GRANULES.get(bytes.div_ceil(GRANULE))?);
    Some((class, SlabClass::of(class).size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_gets_the_least_class_and_fills_most_of_its_slab() {
        for bytes in 1..=MAX_BARE_SIZE {
            let (class, size) = slab_class_for(bytes).unwrap();
            assert!(size >= bytes && (class == 0 || SlabClass::of(class - 1).size < bytes));
            let cells: u32 = SlabClass::of(class).cells.iter().map(|bits| bits.count_ones()).sum();
            assert_eq!(cells as usize * size, SlabClass::of(class).bytes);
            assert!(cells as usize * bytes.next_multiple_of(GRANULE) >= SLAB_SIZE * 4 / 5);
        }
        assert_eq!(slab_class_for(0), Some((0, GRANULE)));
        assert_eq!([MAX_BARE_SIZE + 1, usize::MAX].map(slab_class_for), [None, None]);
    }
}
