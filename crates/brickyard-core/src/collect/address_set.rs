//! Where a list of addresses goes when it has grown too long. At a bit a word, it cannot take more than
//! a 64th of the regions that they are in, however often each is added.

use crate::memory::{Address, REGION_SIZE, RegionId, WORD};
use crate::object::for_each_bit;
use std::collections::BTreeMap;

pub struct RegionAddresses {
    region: RegionId,
    bits: Box<[u64]>,
}

impl RegionAddresses {
    pub fn for_each(&self, mut each: impl FnMut(Address)) {
        for (index, &bits) in self.bits.iter().enumerate() {
            for_each_bit(bits, |bit| each(self.region.start() + (index * 64 + bit) * WORD));
        }
    }
}

#[derive(Default)]
pub struct AddressSet {
    regions: BTreeMap<RegionId, RegionAddresses>,
    /// Emptied bitmaps. Were each freed, the allocator of every thread would come to hold as many.
    spare: Vec<Box<[u64]>>,
}

impl AddressSet {
    /// Adds addresses that are multiples of 8. Neighbours in one region are the quickest.
    pub fn add(&mut self, addresses: &[Address]) {
        for run in addresses.chunk_by(|first, second| first.region() == second.region()) {
            let region = run[0].region();
            let empty = || RegionAddresses {
                region,
                bits: self.spare.pop().unwrap_or_else(|| vec![0; REGION_SIZE / WORD / 64].into()),
            };
            let bits = &mut self.regions.entry(region).or_insert_with(empty).bits;
            for word in run.iter().map(|address| address.offset_in_region() / WORD) {
                bits[word / 64] |= 1 << (word % 64);
            }
        }
    }

    pub fn regions(&self) -> impl ExactSizeIterator<Item = &RegionAddresses> {
        self.regions.values()
    }

    /// Removes one region's addresses, and passes them on.
    pub fn take_region(&mut self, each: impl FnMut(Address)) {
        if let Some((_, mut region)) = self.regions.pop_last() {
            region.for_each(each);
            region.bits.fill(0);
            self.spare.push(region.bits);
        }
    }
}
