//! Which of one heap's regions are in use, and which free ones are still warm (backed by memory).

use std::ops::Range;

/// Regions are numbered from the start of the heap. The lowest free ones are used first, which
/// keeps the high end whole for large objects.
pub struct Pool {
    capacity: usize,
    high_water: usize,
    used: Vec<u64>,
    warm: Vec<u64>,
}

fn get(bits: &[u64], index: usize) -> bool {
    bits.get(index / 64).is_some_and(|word| word >> (index % 64) & 1 != 0)
}

fn put(bits: &mut Vec<u64>, index: usize, value: bool) {
    if bits.len() <= index / 64 {
        bits.resize(index / 64 + 1, 0);
    }
    bits[index / 64] = bits[index / 64] & !(1 << (index % 64)) | u64::from(value) << (index % 64);
}

/// The first run of `count` set bits.
fn find_run(words: impl Iterator<Item = u64>, count: usize) -> Option<Range<usize>> {
    let mut start = 0;
    for (index, word) in words.enumerate() {
        let mut at = 0;
        while at < 64 {
            at += (word >> at).trailing_ones() as usize;
            if index * 64 + at - start >= count {
                return Some(start..start + count);
            }
            if at < 64 {
                at = (at + (word >> at).trailing_zeros() as usize).min(64);
                start = index * 64 + at;
            }
        }
    }
    None
}

impl Pool {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, high_water: 0, used: Vec::new(), warm: Vec::new() }
    }

    pub fn find_warm(&self, count: usize) -> Option<Range<usize>> {
        find_run(self.warm.iter().copied(), count)
    }

    pub fn find_free(&self, count: usize) -> Option<Range<usize>> {
        let free = self.used.iter().map(|word| !word).chain(std::iter::repeat(u64::MAX));
        find_run(free, count).filter(|run| run.end <= self.capacity)
    }

    pub fn find_cold(&self) -> Option<Range<usize>> {
        let cold = self.used.iter().zip(&self.warm).map(|(used, warm)| !(used | warm));
        find_run(cold.chain(std::iter::repeat(u64::MAX)), 1).filter(|run| run.end <= self.capacity)
    }

    /// Takes a free region, and says whether it was warm.
    pub fn take(&mut self, index: usize) -> bool {
        debug_assert!(!get(&self.used, index));
        let warm = get(&self.warm, index);
        self.high_water = self.high_water.max(index + 1);
        put(&mut self.used, index, true);
        put(&mut self.warm, index, false);
        warm
    }

    pub fn give_back(&mut self, index: usize, warm: bool) {
        debug_assert!(get(&self.used, index));
        put(&mut self.used, index, false);
        put(&mut self.warm, index, warm);
    }

    /// The highest run of warm regions, cut to `most`.
    pub fn last_warm(&self, most: usize) -> Option<Range<usize>> {
        let word = self.warm.iter().rposition(|&word| word != 0)?;
        let end = word * 64 + 64 - self.warm[word].leading_zeros() as usize;
        let count = (0..end).rev().take(most).take_while(|&index| get(&self.warm, index)).count();
        Some(end - count..end)
    }

    /// No region from this one on is in use or warm.
    pub fn end_of_memory(&self) -> usize {
        let end = |bits: &[u64]| {
            let word = bits.iter().rposition(|&word| word != 0);
            word.map_or(0, |word| word * 64 + 64 - bits[word].leading_zeros() as usize)
        };
        end(&self.used).max(end(&self.warm))
    }

    /// No region from this one on has ever been used.
    pub fn high_water(&self) -> usize {
        self.high_water
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn finds_the_first_run(
            words in prop::collection::vec(prop_oneof![Just(0), Just(u64::MAX), any::<u64>()], 0..6),
            count in prop_oneof![1..6usize, 1..200usize],
        ) {
            let expected = (0..words.len() * 64).find(|&start| (start..start + count).all(|index| get(&words, index)));
            prop_assert_eq!(find_run(words.iter().copied(), count), expected.map(|start| start..start + count));
        }
    }
}
