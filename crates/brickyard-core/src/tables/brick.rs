//! The brick table: for every 4 KiB, a way to an object boundary nearby.
//!
//! Between collections an entry names the first object (or gap) that starts in its brick, or says
//! how many bricks back the object that covers it starts. While a region is being compacted, its
//! entries name the roots of plug trees instead. A region has 64 bricks, so one step always reaches.

use super::Table;
use crate::memory::{Address, BRICK_SHIFT, BRICK_SIZE, Span};
use std::io;
use std::sync::atomic::{AtomicI16, Ordering::Relaxed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BrickEntry {
    Unknown,
    /// An offset in the brick or, during compaction, the index of a plug.
    Here(u16),
    /// Look this many bricks back.
    Back(u16),
}

#[derive(Clone)]
pub struct BrickTable(Table<AtomicI16, BRICK_SHIFT>);

impl BrickTable {
    pub fn new(covered: Span) -> io::Result<Self> {
        Table::new(covered).map(Self)
    }

    pub fn commit(&self, span: Span) -> io::Result<()> {
        self.0.commit(span)
    }

    /// One heap's part of the table.
    pub fn slice(&self, part: Span) -> Self {
        Self(self.0.slice(part))
    }

    #[inline(always)]
    pub fn entry(&self, address: Address) -> BrickEntry {
        match self.0.at(address).load(Relaxed) {
            0 => BrickEntry::Unknown,
            value @ 1.. => BrickEntry::Here(value as u16 - 1),
            value => BrickEntry::Back(value.unsigned_abs()),
        }
    }

    #[inline(always)]
    pub fn set(&self, address: Address, entry: BrickEntry) {
        let value = match entry {
            BrickEntry::Unknown => 0,
            BrickEntry::Here(offset) => offset as i16 + 1,
            BrickEntry::Back(bricks) => -(bricks as i16),
        };
        self.0.at(address).store(value, Relaxed);
    }

    /// Whether an object at `span` has any bearing on the table.
    #[inline(always)]
    pub fn touches_boundary(span: Span) -> bool {
        (span.start.get() - 1) >> BRICK_SHIFT != span.end.get() >> BRICK_SHIFT
    }

    /// Records that one object or gap takes up exactly `span`.
    #[inline]
    pub fn cover(&self, span: Span) {
        let home = span.start.align_down(BRICK_SIZE);
        if home == span.start {
            self.set(home, BrickEntry::Here(0));
        }
        let mut brick = home + BRICK_SIZE;
        while brick + BRICK_SIZE <= span.end {
            self.set(brick, BrickEntry::Back(((brick - home) / BRICK_SIZE) as u16));
            brick = brick + BRICK_SIZE;
        }
        if brick <= span.end && span.end.offset_in_region() != 0 {
            self.set(brick, BrickEntry::Here((span.end - brick) as u16));
        }
    }

    /// Records that a gap which starts at `span.start` now ends sooner, at `span.end`.
    pub fn shorten(&self, span: Span) {
        let last = span.end.align_down(BRICK_SIZE);
        if last > span.start {
            self.set(last, BrickEntry::Here((span.end - last) as u16));
        }
    }

    /// The start of some object that begins at or before `address`, in the same region.
    #[inline]
    pub fn boundary_before(&self, address: Address) -> Address {
        let region = address.region().start();
        let mut brick = address.align_down(BRICK_SIZE);
        while brick > region {
            let steps = match self.entry(brick) {
                BrickEntry::Here(offset) if brick + usize::from(offset) <= address => {
                    return brick + usize::from(offset);
                }
                BrickEntry::Back(bricks) => usize::from(bricks),
                _ => 1,
            };
            brick = brick - steps * BRICK_SIZE;
        }
        region
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::REGION_SIZE;
    use proptest::prelude::*;

    /// The nearest listed start that a brick table can know of: the first in its brick.
    fn reference(starts: &[Address], address: Address) -> Address {
        let holder = starts[starts.partition_point(|&start| start <= address) - 1];
        starts[starts.partition_point(|&start| start < holder.align_down(BRICK_SIZE))]
    }

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn lookup_agrees_with_a_sorted_list_after_allocating_and_sweeping(
            words in prop::collection::vec(prop_oneof![8 => 1..12usize, 1 => 500..524usize, 1 => 1..4096usize], 1..400),
            dead in prop::collection::vec(any::<bool>(), 1..50),
        ) {
            let region = Span::sized(Address::new(7 * REGION_SIZE), REGION_SIZE);
            let table = BrickTable::new(region).unwrap();
            let (mut rest, mut objects) = (region, Vec::new());
            for size in words.iter().cycle() {
                if rest.is_empty() { break; }
                objects.push(rest.take_front((size * 8).min(rest.len())));
            }
            objects.iter().filter(|&&span| BrickTable::touches_boundary(span)).for_each(|&span| table.cover(span));
            let check = |spans: &[Span]| {
                let starts: Vec<_> = spans.iter().map(|span| span.start).collect();
                for address in spans.iter().flat_map(|span| [span.start, span.start + span.len() / 2, span.end - 1]) {
                    assert_eq!(table.boundary_before(address), reference(&starts, address));
                }
            };
            check(&objects);

            let mut swept: Vec<(Span, bool)> = Vec::new();
            for (&span, &dead) in objects.iter().zip(dead.iter().cycle()) {
                match swept.last_mut() {
                    Some((gap, true)) if dead => gap.end = span.end,
                    _ => swept.push((span, dead)),
                }
            }
            swept.iter().filter(|(_, dead)| *dead).for_each(|&(gap, _)| table.cover(gap));
            check(&swept.iter().map(|&(span, _)| span).collect::<Vec<_>>());
        }
    }
}
