//! Objects that a marker has put off, so as to come to them a region at a time and in address order.
//!
//! There is a bit for each word, and above them a word for each region, with a bit for each brick that
//! may have some. Whoever sets the first of those owes the region a visit. Adding goes bit, fence, brick;
//! taking goes brick, fence, bit. So either the taker gets the new bit, or the adder finds the brick clear.

use super::meter::{Charge, Meter};
use crate::memory::{
    Address, BRICK_SHIFT, BRICK_SIZE, REGION_SHIFT, REGION_SIZE, RegionId, Span, WORD, prefetch,
};
use crate::object::for_each_bit;
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicU8, AtomicU64, Mutex, lock};
use crate::tables::Table;
use std::io;
use std::sync::atomic::fence;

const SHIFT: u32 = 9;
const BYTES_PER_REGION: usize = REGION_SIZE / WORD / 8;

/// All clear but while marking runs. Pauses and the background use it for different regions.
pub struct Pending {
    bits: Table<AtomicU64, SHIFT>,
    bricks: Table<AtomicU64, REGION_SHIFT>,
    /// Whether a region's bits have memory, which counts against the limit.
    is_backed: Table<AtomicU8, REGION_SHIFT>,
    backed: Mutex<(usize, Charge)>,
}

impl Pending {
    pub fn new(covered: Span, meter: &Meter) -> io::Result<Self> {
        Ok(Self {
            bits: Table::new(covered)?,
            bricks: Table::new(covered)?,
            is_backed: Table::new(covered)?,
            backed: Mutex::new((0, meter.charge(0))),
        })
    }

    pub fn commit(&self, span: Span) -> io::Result<()> {
        self.bits.commit(span).and(self.bricks.commit(span)).and(self.is_backed.commit(span))
    }

    /// Passes on each region that the caller now owes a visit.
    pub fn add(&self, objects: &[Address], mut owed: impl FnMut(RegionId)) {
        objects.iter().for_each(|&object| prefetch(Address::from_ptr(self.bits.at(object))));
        for &object in objects {
            let (word, bit) = (self.bits.at(object), 1 << (object.get() / WORD % 64));
            if word.load(Relaxed) & bit == 0 {
                // Pairs with the swap in `take`: its thread sees the object as we did.
                word.fetch_or(bit, Release);
            }
        }
        // Pairs with the fence in `take`.
        fence(SeqCst);
        for &object in objects {
            let (word, bit) =
                (self.bricks.at(object), 1 << (object.offset_in_region() >> BRICK_SHIFT));
            if word.load(Relaxed) & bit == 0 && word.fetch_or(bit, Relaxed) == 0 {
                self.count(object.region(), true);
                owed(object.region());
            }
        }
    }

    /// Removes a region's objects, and passes them on in address order.
    pub fn take(&self, region: RegionId, mut each: impl FnMut(Address)) {
        let bricks = self.bricks.at(region.start()).swap(0, Relaxed);
        // Pairs with the fence in `add`.
        fence(SeqCst);
        let brick = |index: usize| Span::sized(region.start() + index * BRICK_SIZE, BRICK_SIZE);
        for_each_bit(bricks, |index| prefetch(Address::from_ptr(self.bits.at(brick(index).start))));
        for_each_bit(bricks, |index| {
            for (number, word) in self.bits.over(brick(index)).iter().enumerate() {
                if word.load(Relaxed) != 0 {
                    let start = brick(index).start + (number << SHIFT);
                    for_each_bit(word.swap(0, Acquire), |bit| each(start + bit * WORD));
                }
            }
        });
    }

    pub fn has_any(&self, region: RegionId) -> bool {
        self.bricks.at(region.start()).load(Relaxed) != 0
    }

    /// Gives back the memory of the bits for regions that are free.
    pub fn release(&self, regions: Span) {
        if regions.regions().filter(|&region| self.count(region, false)).count() != 0 {
            self.bits.release(regions);
        }
    }

    /// Says whether that was a change.
    fn count(&self, region: RegionId, is_backed: bool) -> bool {
        let (flag, now) = (self.is_backed.at(region.start()), u8::from(is_backed));
        let is_change = flag.load(Relaxed) != now && flag.swap(now, Relaxed) != now;
        if is_change {
            let (bytes, charge) = &mut *lock(&self.backed);
            *bytes = if is_backed { *bytes + BYTES_PER_REGION } else { *bytes - BYTES_PER_REGION };
            charge.set(*bytes);
        }
        is_change
    }
}
