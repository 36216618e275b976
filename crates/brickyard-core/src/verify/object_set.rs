//! A set of objects that shares nothing with the mark bits.

use crate::memory::{REGION_SIZE, RegionId, WORD};
use crate::object::Object;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct ObjectSet(BTreeMap<RegionId, Box<[u64]>>);

fn place(object: Object) -> (usize, u64) {
    let word = object.address().offset_in_region() / WORD;
    (word / 64, 1 << (word % 64))
}

impl ObjectSet {
    /// Says whether it is new.
    pub fn insert(&mut self, object: Object) -> bool {
        let bits = self
            .0
            .entry(object.address().region())
            .or_insert_with(|| vec![0; REGION_SIZE / WORD / 64].into());
        let (index, bit) = place(object);
        let before = bits[index];
        bits[index] |= bit;
        before & bit == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = Object> {
        self.0.iter().flat_map(|(region, bits)| {
            let used = (0..bits.len()).filter(|&index| bits[index] != 0);
            let words = used.flat_map(|index| index * 64..index * 64 + 64);
            let words = words.filter(|word| bits[word / 64] >> (word % 64) & 1 != 0);
            words.map(|word| Object::referred_to_by((region.start() + word * WORD).into()))
        })
    }

    pub fn contains(&self, object: Object) -> bool {
        let (index, bit) = place(object);
        self.0.get(&object.address().region()).is_some_and(|bits| bits[index] & bit != 0)
    }
}
