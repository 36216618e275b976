//! What is known of each slab, and which of its cells hold objects.
//!
//! A slab is a sixteenth of a region, cut into *bare* objects: untyped ones with no header. One word in
//! a side table gives their size and scan. A cell holds an object if it lies within the slab's *filled*
//! bytes, or if the bitmap at the slab's start has it. So allocation writes no bits, and marking reads
//! none in a slab that has been used up.

use super::slab_class::{FIRST_BARE, SLAB_SHIFT, SLAB_SIZE, SLAB_WORDS, SlabClass};
use crate::memory::{Address, REGION_SIZE, RegionId, Span, WORD, prefetch};
use crate::object::{HEADER, Object, Scan, Slot, Word};
use crate::sync::AtomicU64;
use crate::sync::Ordering::{Acquire, Release};
use crate::tables::Table;
use std::io;

/// The memory under one word of a bitmap.
pub const STRETCH: usize = 64 * WORD;

/// A slab in use, as it was when its entry was read:
///
/// ```text
/// | 2^32 / size, rounded up: 32 | scan: 2 | size / 16: 8 | class: 6 | filled: 16 |
/// ```
#[derive(Clone, Copy)]
pub struct Slab {
    pub start: Address,
    entry: u64,
}

impl Slab {
    /// With no objects, once its bitmap has been cleared.
    pub fn new(start: Address, scan: Scan, class: usize) -> Self {
        let size = SlabClass::of(class).size as u64;
        let shape = (scan as u64) << 14 | (size / 16) << 6 | class as u64;
        Self { start, entry: (1u64 << 32).div_ceil(size) << 32 | shape << 16 }
    }

    #[inline(always)]
    pub fn scan(self) -> Scan {
        Scan::ALL[(self.entry >> 30 & 3) as usize]
    }

    #[inline(always)]
    pub fn cell_size(self) -> usize {
        (self.entry >> 22 & 0xFF) as usize * 16
    }

    #[inline(always)]
    pub fn class(self) -> usize {
        (self.entry >> 16 & 63) as usize
    }

    #[inline(always)]
    pub fn cells(self) -> Span {
        Span::sized(self.start + FIRST_BARE, SlabClass::of(self.class()).bytes)
    }

    /// Every cell below this holds an object.
    #[inline(always)]
    pub fn filled_to(self) -> Address {
        self.start + FIRST_BARE + usize::from(self.entry as u16)
    }

    #[must_use]
    pub fn with_filled_to(self, end: Address) -> Self {
        Self { entry: self.entry & !0xFFFF | (end - self.start - FIRST_BARE) as u64, ..self }
    }

    #[inline(always)]
    fn bitmap(self, index: usize) -> Slot {
        // SAFETY: a slab is aligned.
        unsafe { Slot::at(self.start) }.offset(index % SLAB_WORDS)
    }

    /// One word of the bitmap.
    #[inline(always)]
    fn kept(self, index: usize) -> u64 {
        // SAFETY: a slab has an entry only while its region is in use.
        unsafe { self.bitmap(index).load() }.get()
    }

    /// # Safety
    /// The caller has charge of the slab.
    pub unsafe fn set_kept(self, bits: [u64; SLAB_WORDS]) {
        for (index, bits) in bits.into_iter().enumerate() {
            // SAFETY: the bitmap is part of the slab, which is ours.
            unsafe { self.bitmap(index).store(Word::new(bits)) };
        }
    }

    /// The number of the bit for a cell at `address`.
    #[inline(always)]
    fn bit(self, address: Address) -> usize {
        (address - HEADER - self.start) / WORD
    }

    #[inline(always)]
    fn cell_of_bit(self, index: usize, bits: u64) -> Address {
        self.start + HEADER + index * STRETCH + bits.trailing_zeros() as usize * WORD
    }

    /// One word of a bitmap of the cells that hold no object.
    #[inline(always)]
    pub fn free_bits(self, index: usize) -> u64 {
        match self.bit(self.filled_to()).saturating_sub(index * 64) {
            64.. => 0,
            below => {
                let cells = SlabClass::of(self.class()).cells[index] >> below << below;
                if cells == 0 { 0 } else { cells & !self.kept(index) }
            }
        }
    }

    /// The same, of those that do.
    #[inline(always)]
    pub fn object_bits(self, index: usize) -> u64 {
        SlabClass::of(self.class()).cells[index] & !self.free_bits(index)
    }

    pub fn free_bytes(self) -> usize {
        let words = self.bit(self.filled_to()) / 64..SLAB_WORDS;
        words.map(|index| self.free_bits(index).count_ones() as usize).sum::<usize>()
            * self.cell_size()
    }

    /// The first free cells in a row.
    #[inline]
    pub fn first_free_run(self) -> Option<Span> {
        let mut words = self.bit(self.filled_to()) / 64..SLAB_WORDS;
        let (mut index, free) = words.find_map(|index| {
            Some((index, self.free_bits(index))).filter(|&(_, free)| free != 0)
        })?;
        let start = self.cell_of_bit(index, free);
        let end = self.cells().end.min(start + SlabClass::of(self.class()).longest_run);
        let mut kept = self.kept(index) & u64::MAX << free.trailing_zeros();
        while kept == 0 && index < self.bit(end) / 64 {
            index += 1;
            kept = self.kept(index);
        }
        Some(Span::new(start, if kept == 0 { end } else { end.min(self.cell_of_bit(index, kept)) }))
    }

    /// The cell that `address`, in this slab, points into. `allows` is asked about any offset but zero.
    #[inline(always)]
    pub fn cell_at(self, address: Address, allows: impl FnOnce(usize) -> bool) -> Option<Object> {
        let offset = (address.get() % SLAB_SIZE).wrapping_sub(FIRST_BARE);
        if offset >= usize::from(self.entry as u16) && !self.cells().contains(address) {
            return None;
        }
        let (inverse, mut cell) = (self.entry >> 32, address);
        let product = offset as u64 * inverse;
        // A branch, so that following a pointer to an object's start need not wait for the arithmetic.
        if u64::from(product as u32) >= inverse {
            let inside = offset - (product >> 32) as usize * self.cell_size();
            cell = allows(inside).then_some(address - inside)?;
        }
        Some(Object::starting_at(cell - HEADER))
    }

    /// Whether a cell holds an object.
    #[inline(always)]
    pub fn holds(self, cell: Object) -> bool {
        let bit = self.bit(cell.address());
        cell.address() < self.filled_to() || self.kept(bit / 64) >> (bit % 64) & 1 != 0
    }

    /// Fetches what `holds` will read.
    #[inline(always)]
    pub fn fetch_holding(self, cell: Object) {
        if cell.address() >= self.filled_to() {
            prefetch(self.bitmap(self.bit(cell.address()) / 64).address());
        }
    }

    /// The object that `address`, in this slab, points into.
    #[inline]
    pub fn object_at(self, address: Address) -> Option<Object> {
        self.cell_at(address, |_| true).filter(|&cell| self.holds(cell))
    }

    /// Passes on each of `bits`' cells that overlaps `window`.
    #[inline]
    pub fn for_each_cell(
        self,
        window: Span,
        bits: impl Fn(usize) -> u64,
        mut each: impl FnMut(Object),
    ) {
        let cells = self.cells();
        let from = (window.start + WORD).max(cells.start + self.cell_size()) - self.cell_size();
        let (first, end) = (self.bit(from), self.bit(window.end.clamp(cells.start, cells.end)));
        for index in first / 64..end.div_ceil(64) {
            let below = first.saturating_sub(index * 64);
            let mut bits = bits(index) >> below << below;
            while bits != 0 && self.cell_of_bit(index, bits) < window.end {
                each(Object::starting_at(self.cell_of_bit(index, bits) - HEADER));
                bits &= bits - 1;
            }
        }
    }
}

/// Zero for memory that is no slab, or an empty one.
pub struct SlabTable(Table<AtomicU64, SLAB_SHIFT>);

/// One region's part of the table, which needs no bounds check.
#[derive(Clone, Copy)]
pub struct RegionSlabs<'a>(&'a [AtomicU64; REGION_SIZE / SLAB_SIZE]);

#[inline(always)]
fn read(entry: &AtomicU64, address: Address) -> Option<Slab> {
    // Pairs with `set`: the bitmap is in place, and cells that are born marked have their marks.
    let entry = entry.load(Acquire);
    (entry != 0).then(|| Slab { start: address.align_down(SLAB_SIZE), entry })
}

impl SlabTable {
    pub fn new(covered: Span) -> io::Result<Self> {
        Table::new(covered).map(Self)
    }

    pub fn commit(&self, span: Span) -> io::Result<()> {
        self.0.commit(span)
    }

    /// The slab that any address at all lies in.
    #[inline(always)]
    pub fn at(&self, address: Address) -> Option<Slab> {
        read(self.0.try_at(address)?, address)
    }

    #[inline(always)]
    pub fn of_region(&self, region: RegionId) -> RegionSlabs<'_> {
        RegionSlabs(self.0.over(region.span()).try_into().expect("a region has this many slabs"))
    }

    /// The slabs in use that overlap `span`.
    pub fn over(&self, span: Span) -> impl Iterator<Item = Slab> {
        slab_starts(span).filter_map(|start| self.at(start))
    }

    /// Only whoever has charge of the slab calls this, and `clear`.
    pub fn set(&self, slab: Slab) {
        self.0.at(slab.start).store(slab.entry, Release);
    }

    pub fn clear(&self, start: Address) {
        self.0.at(start).store(0, Release);
    }
}

impl RegionSlabs<'_> {
    /// `address` is in the region.
    #[inline(always)]
    pub fn at(self, address: Address) -> Option<Slab> {
        read(&self.0[address.offset_in_region() / SLAB_SIZE], address)
    }
}

pub fn slab_starts(span: Span) -> impl DoubleEndedIterator<Item = Address> {
    (span.start.get() / SLAB_SIZE..span.end.get().div_ceil(SLAB_SIZE))
        .map(|number| Address::new(number * SLAB_SIZE))
}
