//! The address map: what kind of memory, if any of ours, lies at any 64-bit value.
//!
//! ```text
//!  high 36 bits --hash--> top index --chain--> bottom index --middle 10 bits--> entry
//!                         (unused: the one     (also linked in
//!                          empty bottom)        address order)
//! ```
//!
//! Lookups take no lock. Bottom indexes are only ever added, under a lock, and live as long as the map.

use crate::memory::{Address, REGION_SHIFT, REGION_SIZE, RegionId, Span};
use crate::sync::{Mutex, lock};
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU32};

const BOTTOM_BITS: u32 = 10;
const BOTTOM_SIZE: usize = 1 << BOTTOM_BITS;
const TOP_BITS: u32 = 11;
const TOP_SIZE: usize = 1 << TOP_BITS;
const NO_KEY: usize = usize::MAX;

/// What a region holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Descriptor {
    Nothing,
    /// Densely packed objects: ask the brick table.
    Moving,
    /// Cells of one size class: ask that class's offset map.
    Block {
        class: u8,
    },
    /// Slabs of objects with no header: ask the slab table.
    Slabs,
    /// The start of one large object that takes this many regions.
    Run {
        regions: u32,
    },
    /// Inside a large object, whose descriptor is this many regions back.
    Back {
        regions: u32,
    },
    /// Overlaps an immortal segment.
    Immortal,
}

impl Descriptor {
    fn encode(self) -> u32 {
        match self {
            Self::Nothing => 0,
            Self::Moving => 1,
            Self::Block { class } => u32::from(class) << 3 | 2,
            Self::Run { regions } => regions << 3 | 3,
            Self::Back { regions } => regions << 3 | 4,
            Self::Immortal => 5,
            Self::Slabs => 6,
        }
    }

    #[inline(always)]
    fn decode(bits: u32) -> Self {
        match bits & 7 {
            0 => Self::Nothing,
            1 => Self::Moving,
            2 => Self::Block { class: (bits >> 3) as u8 },
            3 => Self::Run { regions: bits >> 3 },
            4 => Self::Back { regions: bits >> 3 },
            5 => Self::Immortal,
            _ => Self::Slabs,
        }
    }
}

/// Null, or a bottom index that the map owns.
struct Link(AtomicPtr<Bottom>);

impl Link {
    fn to(bottom: Option<&Bottom>) -> Self {
        Self(AtomicPtr::new(bottom.map_or(ptr::null(), ptr::from_ref).cast_mut()))
    }

    #[inline(always)]
    fn get(&self) -> Option<&Bottom> {
        // SAFETY: links live inside the map, which frees its bottoms only when it is dropped.
        // `Acquire` pairs with the `Release` in `set`.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    fn set(&self, bottom: &Bottom) {
        self.0.store(ptr::from_ref(bottom).cast_mut(), Release);
    }
}

struct Bottom {
    key: usize,
    same_hash: Link,
    higher: Link,
    entries: [AtomicU32; BOTTOM_SIZE],
}

impl Bottom {
    fn leak<'a>(key: usize, same_hash: Option<&Bottom>, higher: Option<&Bottom>) -> &'a Bottom {
        let entries = [const { AtomicU32::new(0) }; BOTTOM_SIZE];
        Box::leak(Box::new(Self {
            key,
            same_hash: Link::to(same_hash),
            higher: Link::to(higher),
            entries,
        }))
    }
}

pub struct AddressMap {
    top: Box<[Link]>,
    /// The shared empty bottom index, which also heads the list in address order.
    empty: Link,
    growing: Mutex<()>,
}

#[inline(always)]
fn split(address: Address) -> (usize, usize) {
    let number = address.get() >> REGION_SHIFT;
    (number >> BOTTOM_BITS, number % BOTTOM_SIZE)
}

#[inline(always)]
fn hash(key: usize) -> usize {
    (key ^ key >> TOP_BITS) % TOP_SIZE
}

impl AddressMap {
    pub fn new() -> Self {
        let empty = Some(Bottom::leak(NO_KEY, None, None));
        let top = (0..TOP_SIZE).map(|_| Link::to(empty)).collect();
        Self { top, empty: Link::to(empty), growing: Mutex::new(()) }
    }

    #[inline(always)]
    fn bottom(&self, key: usize) -> Option<&Bottom> {
        let mut bottom = self.top[hash(key)].get()?;
        while bottom.key != key {
            bottom = bottom.same_hash.get()?;
        }
        Some(bottom)
    }

    #[inline(always)]
    pub fn get(&self, address: Address) -> Descriptor {
        let (key, index) = split(address);
        // Pairs with the `Release` in `set`: the region was made ready before it was described.
        Descriptor::decode(self.bottom(key).map_or(0, |bottom| bottom.entries[index].load(Acquire)))
    }

    /// The descriptor for `address` and the region that it belongs to, following any back-hint.
    #[inline]
    pub fn head(&self, address: Address) -> (RegionId, Descriptor) {
        match self.get(address) {
            Descriptor::Back { regions } => {
                let head = address - regions as usize * REGION_SIZE;
                (head.region(), self.get(head))
            }
            descriptor => (address.region(), descriptor),
        }
    }

    pub fn set(&self, region: RegionId, descriptor: Descriptor) {
        let (key, index) = split(region.start());
        let bottom = self.bottom(key).unwrap_or_else(|| self.grow(key));
        bottom.entries[index].store(descriptor.encode(), Release);
    }

    /// Describes a large object, with a back-hint in every region after its first.
    pub fn set_run(&self, run: Span) {
        for (back, region) in run.regions().enumerate().skip(1) {
            self.set(region, Descriptor::Back { regions: back as u32 });
        }
        self.set(run.start.region(), Descriptor::Run { regions: (run.len() / REGION_SIZE) as u32 });
    }

    #[cold]
    fn grow(&self, key: usize) -> &Bottom {
        let _growing = lock(&self.growing);
        if let Some(bottom) = self.bottom(key) {
            return bottom;
        }
        let below =
            self.bottoms().take_while(|bottom| bottom.key == NO_KEY || bottom.key < key).last();
        let below = below.expect("the empty bottom heads the list");
        let bucket = &self.top[hash(key)];
        let bottom = Bottom::leak(key, bucket.get(), below.higher.get());
        below.higher.set(bottom);
        bucket.set(bottom);
        bottom
    }

    fn bottoms(&self) -> impl Iterator<Item = &Bottom> {
        std::iter::successors(self.empty.get(), |bottom| bottom.higher.get())
    }

    /// Every described region, in address order.
    pub fn iter(&self) -> impl Iterator<Item = (RegionId, Descriptor)> {
        self.bottoms().skip(1).flat_map(|bottom| {
            bottom.entries.iter().enumerate().filter_map(|(index, entry)| {
                let region =
                    Address::new((bottom.key << BOTTOM_BITS | index) << REGION_SHIFT).region();
                let descriptor = Descriptor::decode(entry.load(Acquire));
                (descriptor != Descriptor::Nothing).then_some((region, descriptor))
            })
        })
    }
}

impl Drop for AddressMap {
    fn drop(&mut self) {
        let mut next = self.empty.0.load(Relaxed);
        while !next.is_null() {
            // SAFETY: every bottom came from a `Box` and is on this list exactly once.
            next = unsafe { Box::from_raw(next) }.higher.0.load(Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use std::collections::BTreeMap;

    /// Keys that differ only above the bits that the hash reads all share a bucket.
    fn address() -> impl Strategy<Value = Address> {
        let colliding = (0..6usize, 0..3usize, 0..1usize << 28)
            .prop_map(|(high, key, low)| (high << (2 * TOP_BITS) | key) << 28 | low);
        prop_oneof![3 => colliding, 1 => 0..usize::MAX - (1 << 30)].prop_map(Address::new)
    }

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn agrees_with_an_ordered_map(
            changes in prop::collection::vec((address(), 0..5u8, 1..1500usize), 0..40),
            probes in prop::collection::vec(prop_oneof![address(), any::<usize>().prop_map(Address::new)], 100),
        ) {
            let (map, mut plain) = (AddressMap::new(), BTreeMap::new());
            for &(address, kind, count) in &changes {
                let region = address.region();
                if kind == 4 {
                    map.set_run(region.run(count));
                    prop_assert_eq!(map.head(region.run(count).end - 1), (region, Descriptor::Run { regions: count as u32 }));
                    plain.extend(region.run(count).regions().zip((0..).map(|regions| Descriptor::Back { regions })));
                    plain.insert(region, Descriptor::Run { regions: count as u32 });
                } else {
                    let block = Descriptor::Block { class: count as u8 };
                    let descriptor = [Descriptor::Nothing, Descriptor::Moving, block, Descriptor::Immortal][usize::from(kind)];
                    map.set(region, descriptor);
                    plain.insert(region, descriptor);
                }
            }
            plain.retain(|_, descriptor| *descriptor != Descriptor::Nothing);
            for address in probes.into_iter().chain(changes.iter().map(|change| change.0)) {
                prop_assert_eq!(map.get(address), plain.get(&address.region()).copied().unwrap_or(Descriptor::Nothing));
            }
            prop_assert!(map.iter().eq(plain));
        }
    }
}
