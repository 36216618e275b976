//! A set of objects, as a bitmap for each region that has any. However many it holds, it takes at
//! most 1/64 of the heap, and no insertion moves the rest.

use super::header::Object;
use super::word::Word;
use crate::memory::{REGION_SIZE, RegionId, WORD};
use std::collections::BTreeMap;

const WORDS: usize = REGION_SIZE / WORD / 64;
type Bits = Box<[u64; WORDS]>;

/// No region's bitmap is all clear.
#[derive(Default)]
pub struct ObjectSet(BTreeMap<RegionId, Bits>);

fn place(object: Object) -> (usize, u64) {
    let word = object.start().offset_in_region() / WORD;
    (word / 64, 1 << (word % 64))
}

/// Takes a region's objects out of its bitmap, in address order.
fn drain(region: RegionId, mut bits: impl AsMut<[u64; WORDS]>) -> impl Iterator<Item = Object> {
    let mut index = 0;
    std::iter::from_fn(move || {
        let bits = bits.as_mut();
        index += bits[index..].iter().position(|&word| word != 0)?;
        let word = index * 64 + bits[index].trailing_zeros() as usize;
        bits[index] &= bits[index] - 1;
        Some(Object::starting_at(region.start() + word * WORD))
    })
}

impl ObjectSet {
    fn bits_of(&mut self, region: RegionId) -> &mut Bits {
        self.0.entry(region).or_insert_with(|| Box::new([0; WORDS]))
    }

    /// Says whether it is new.
    pub fn insert(&mut self, object: Object) -> bool {
        let (index, bit) = place(object);
        let word = &mut self.bits_of(object.start().region())[index];
        std::mem::replace(word, *word | bit) & bit == 0
    }

    pub fn contains(&self, object: Object) -> bool {
        let (index, bit) = place(object);
        self.0.get(&object.start().region()).is_some_and(|bits| bits[index] & bit != 0)
    }

    /// Whether `word`, which may be anything, refers to one of them.
    pub fn has_target_of(&self, word: Word) -> bool {
        !word.is_immediate()
            && self.0.contains_key(&word.address().region())
            && self.contains(Object::referred_to_by(word))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// It counts them.
    pub fn len(&self) -> usize {
        self.0.values().flat_map(|bits| bits.iter()).map(|word| word.count_ones() as usize).sum()
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.0.len() * size_of::<[u64; WORDS]>()
    }

    /// Removes up to `most` objects of one region, and at least one unless the set is empty.
    pub fn take_some(&mut self, most: usize) -> Vec<Object> {
        let Some(mut first) = self.0.first_entry() else { return Vec::new() };
        let taken = drain(*first.key(), first.get_mut()).take(most).collect();
        if first.get().iter().all(|&word| word == 0) {
            first.remove();
        }
        taken
    }

    /// Removes the objects of one region.
    pub fn take_region(&mut self, region: RegionId) -> Self {
        Self(self.0.remove_entry(&region).into_iter().collect())
    }

    /// Removes the objects of the regions that are `wanted`.
    pub fn take_regions(&mut self, wanted: impl Fn(RegionId) -> bool) -> Self {
        Self(self.0.extract_if(.., |&region, _| wanted(region)).collect())
    }

    /// A set for each region.
    pub fn into_regions(self) -> impl Iterator<Item = Self> {
        self.0.into_iter().map(|entry| Self(BTreeMap::from([entry])))
    }

    /// In address order. Each bitmap is freed once it has been gone through.
    pub fn into_objects(self) -> impl Iterator<Item = Object> {
        self.0.into_iter().flat_map(|(region, bits)| drain(region, bits))
    }
}

impl Extend<Object> for ObjectSet {
    fn extend<I: IntoIterator<Item = Object>>(&mut self, objects: I) {
        let mut objects = objects.into_iter().peekable();
        while let Some(region) = objects.peek().map(|object| object.start().region()) {
            let bits = self.bits_of(region);
            while let Some(object) = objects.next_if(|object| object.start().region() == region) {
                let (index, bit) = place(object);
                bits[index] |= bit;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::Address;
    use proptest::prelude::*;
    use std::collections::BTreeSet;

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn gives_back_each_object_once(
            words in prop::collection::vec(0..3 * REGION_SIZE / WORD, 0..600),
            most in 1..300usize,
        ) {
            let objects = words.iter().map(|word| Object::starting_at(Address::new(word * WORD)));
            let expected: BTreeSet<_> = objects.clone().collect();
            let mut set = ObjectSet::default();
            set.extend(objects.clone().step_by(2));
            objects.for_each(|object| assert_eq!(set.contains(object), !set.insert(object)));
            prop_assert_eq!(set.len(), expected.len());
            let mut taken = Vec::new();
            while !set.is_empty() {
                let some = set.take_some(most);
                prop_assert!((1..=most).contains(&some.len()));
                taken.extend(some);
            }
            prop_assert!(taken.iter().eq(&expected));
        }
    }
}
