//! In a pause, the ephemerons whose keys have not been reached, by key.
//!
//! ```text
//! a word for each 256 bytes of keys:  | first ephemeron | a bit for each 16 bytes that has a key |
//! that ephemeron's key slot:          | next ephemeron  | last for its key? | the key's low byte |
//! ```
//!
//! The lists run through the ephemerons' own key slots, which nothing else reads before they are
//! restored. So however many wait, the index takes at most 1/32 of their keys' regions, and neighbouring
//! keys have neighbouring entries.
//!
//! It is added to only while nothing is reached, and read only while nothing is added, so no wake-up
//! can be lost. The gang orders those steps, and every access here is `Relaxed`.

use super::weak_object::WeakObject;
use crate::memory::{Address, REGION_SIZE, RegionId};
use crate::object::{MIN_OBJECT_SIZE, Object, Word};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const STRETCH: usize = 256;
const LOW_BYTE: u64 = STRETCH as u64 - 1;
const IS_LAST: u64 = 1 << 8;
const LINK_SHIFT: u32 = 16;
const KEY_BITS: u64 = (1 << LINK_SHIFT) - 1;

/// The ephemerons that wait for keys in one region.
pub struct Leaf {
    region: RegionId,
    heads: Box<[AtomicU64]>,
}

/// An open hash table of regions.
pub struct KeyIndex(Box<[OnceLock<Leaf>]>);

/// No two objects share one.
fn bit_of(key: Address) -> u64 {
    1 << (key.get() % STRETCH / MIN_OBJECT_SIZE)
}

/// The ephemerons on a list, each with the word that is in place of its key.
fn listed(head: u64) -> impl Iterator<Item = (WeakObject, u64)> {
    let mut link = head;
    std::iter::from_fn(move || {
        let next = Word::new(Some(link >> LINK_SHIFT).filter(|&address| address != 0)?);
        // SAFETY: `insert` lists only weak objects, which stay in place while the index is used.
        let ephemeron = unsafe { WeakObject::new(Object::referred_to_by(next)) };
        link = ephemeron.key().get();
        Some((ephemeron, link))
    })
}

impl Leaf {
    fn head(&self, key: Address) -> &AtomicU64 {
        &self.heads[key.offset_in_region() / STRETCH]
    }

    /// Gives each ephemeron its key back, and passes it on.
    pub fn restore(self, mut each: impl FnMut(WeakObject)) {
        for (index, head) in self.heads.iter().enumerate() {
            for (ephemeron, link) in listed(head.load(Relaxed)) {
                let key = self.region.start() + index * STRETCH + (link & LOW_BYTE) as usize;
                ephemeron.set_key(key.into());
                each(ephemeron);
            }
        }
    }
}

impl KeyIndex {
    /// For keys in at most so many regions.
    pub fn new(regions: usize) -> Self {
        Self((0..(2 * regions).next_power_of_two()).map(|_| OnceLock::new()).collect())
    }

    #[inline]
    fn places(&self, region: RegionId) -> impl Iterator<Item = &OnceLock<Leaf>> {
        let first = (region.start().get() / REGION_SIZE).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        (first..first + self.0.len()).map(|place| &self.0[place & (self.0.len() - 1)])
    }

    /// Takes the place of the ephemeron's key, which is a reference, until [`Leaf::restore`].
    pub fn insert(&self, ephemeron: WeakObject) {
        let word = ephemeron.key();
        let key = Object::referred_to_by(word).address();
        let new_leaf = || Leaf {
            region: key.region(),
            heads: (0..REGION_SIZE / STRETCH).map(|_| AtomicU64::new(0)).collect(),
        };
        let mut leaves = self.places(key.region()).map(|place| place.get_or_init(new_leaf));
        let leaf = leaves.find(|leaf| leaf.region == key.region()).expect("there is room for all");
        let own = (ephemeron.object().address().get() as u64) << LINK_SHIFT;
        _ = leaf.head(key).fetch_update(Relaxed, Relaxed, |head| {
            let is_last = if head & bit_of(key) == 0 { IS_LAST } else { 0 };
            ephemeron.set_key(Word::new(head & !KEY_BITS | is_last | word.get() & LOW_BYTE));
            Some(own | head & KEY_BITS | bit_of(key))
        });
    }

    /// Passes on those that wait for `key`.
    #[inline]
    pub fn waiting_for(&self, key: Object, mut each: impl FnMut(WeakObject)) {
        let key = key.address();
        let mut leaves = self.places(key.region()).map_while(OnceLock::get);
        let Some(leaf) = leaves.find(|leaf| leaf.region == key.region()) else { return };
        let head = leaf.head(key).load(Relaxed);
        if head & bit_of(key) != 0 {
            let is_its = |link: u64| bit_of(Address::new(link as usize)) == bit_of(key);
            for (ephemeron, link) in listed(head).filter(|&(_, link)| is_its(link)) {
                each(ephemeron);
                if link & IS_LAST != 0 {
                    return;
                }
            }
        }
    }

    pub fn into_leaves(self) -> impl Iterator<Item = Leaf> {
        self.0.into_iter().filter_map(OnceLock::into_inner)
    }
}
