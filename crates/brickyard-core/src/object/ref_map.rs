//! Bitmaps that say which words are references.

use std::ops::Range;

/// A bit a word, the lowest for the first word.
#[derive(Clone, Copy, Debug)]
pub enum RefMap {
    /// Covers the first 64 words; there are no references beyond them.
    Inline(u64),
    /// Covers any number of words.
    Long(&'static [u64]),
}

#[inline(always)]
pub fn for_each_bit(mut bits: u64, mut each: impl FnMut(usize)) {
    while bits != 0 {
        each(bits.trailing_zeros() as usize);
        bits &= bits - 1;
    }
}

impl RefMap {
    pub(crate) const fn words(&self) -> &[u64] {
        match self {
            Self::Inline(bits) => std::slice::from_ref(bits),
            Self::Long(words) => words,
        }
    }

    /// The number of words up to and including the last reference.
    pub(crate) const fn extent(&self) -> usize {
        let mut words = self.words();
        while let [rest @ .., last] = words {
            if *last != 0 {
                return words.len() * 64 - last.leading_zeros() as usize;
            }
            words = rest;
        }
        0
    }

    /// Passes on the index of each reference in `range`.
    #[inline]
    pub(crate) fn for_each_in(&self, range: Range<usize>, mut each: impl FnMut(usize)) {
        let words = self.words();
        let end = range.end.min(words.len() * 64);
        let mut at = range.start;
        while at < end {
            let next = (at / 64 * 64 + 64).min(end);
            let bits = words[at / 64] >> (at % 64) & u64::MAX >> (64 - (next - at));
            for_each_bit(bits, |bit| each(at + bit));
            at = next;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn agrees_with_a_list_of_flags(
            flags in prop::collection::vec(any::<bool>(), 0..400),
            start in 0..450usize,
            length in 0..450usize,
        ) {
            let pack = |flags: &[bool]| flags.iter().rev().fold(0, |bits, &flag| bits << 1 | u64::from(flag));
            let map = match flags.len() {
                ..=64 => RefMap::Inline(pack(&flags)),
                _ => RefMap::Long(flags.chunks(64).map(pack).collect::<Vec<_>>().leak()),
            };
            let mut found = Vec::new();
            map.for_each_in(start..start + length, |index| found.push(index));
            let expected: Vec<_> = (start..start + length).filter(|&index| flags.get(index) == Some(&true)).collect();
            prop_assert_eq!(found, expected);
            prop_assert_eq!(map.extent(), flags.iter().rposition(|&flag| flag).map_or(0, |last| last + 1));
        }
    }
}
