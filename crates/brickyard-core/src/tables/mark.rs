//! Mark bits, one a word. Marking sets the bits of the whole object, so a run of set bits is a plug
//! and a run of clear bits is a gap, and neither planning nor sweeping has to read an object.
//!
//! The bits publish nothing: whoever claims an object already reached it through a slot, and the
//! end of marking is ordered by the work pool. So every access is `Relaxed`.

use super::Table;
use crate::memory::{Address, LINE, REGION_SIZE, RegionId, Span, WORD, prefetch};
use crate::sync::{AtomicU64, Ordering::Relaxed};
use std::io;

const SHIFT: u32 = 9;
const WORD_SPAN: usize = 1 << SHIFT;

#[derive(Clone)]
pub struct MarkBits(Table<AtomicU64, SHIFT>);

#[inline(always)]
fn position(address: Address) -> usize {
    (address.get() / WORD) & 63
}

impl MarkBits {
    pub fn new(covered: Span) -> io::Result<Self> {
        Table::new(covered).map(Self)
    }

    pub fn commit(&self, span: Span) -> io::Result<()> {
        self.0.commit(span)
    }

    #[inline(always)]
    pub fn is_marked(&self, address: Address) -> bool {
        self.0.at(address).load(Relaxed) >> position(address) & 1 != 0
    }

    #[inline(always)]
    pub fn place_of(&self, address: Address) -> Address {
        Address::from_ptr(self.0.at(address))
    }

    /// Marks `bytes` from `start`, and says whether this call was the one to do so. `SHARED` is
    /// false only while no other thread marks.
    #[inline(always)]
    pub fn claim<const SHARED: bool>(&self, start: Address, bytes: usize) -> bool {
        let (word, ones) = (self.0.at(start), u64::MAX >> 64usize.saturating_sub(bytes / WORD));
        let seen = word.load(Relaxed);
        seen >> position(start) & 1 == 0
            && self.claim_unmarked::<SHARED>(word, seen, Span::sized(start, bytes), ones)
    }

    /// `ones` has a bit for each of the object's first 64 words. Other objects' bits may be set in
    /// `word` at any time; this object's are set all at once, by one winner.
    #[inline(always)]
    fn claim_unmarked<const SHARED: bool>(
        &self,
        word: &AtomicU64,
        mut seen: u64,
        object: Span,
        ones: u64,
    ) -> bool {
        let mask = ones << position(object.start);
        if SHARED {
            while let Err(changed) = word.compare_exchange(seen, seen | mask, Relaxed, Relaxed) {
                if changed & mask != 0 {
                    return false;
                }
                seen = changed;
            }
        } else {
            word.store(seen | mask, Relaxed);
        }
        if position(object.start) * WORD + object.len() > WORD_SPAN {
            self.mark_rest::<SHARED>(object);
        }
        true
    }

    #[inline(never)]
    fn mark_rest<const SHARED: bool>(&self, object: Span) {
        let last = object.end.align_down(WORD_SPAN);
        let middle = Span::new(object.start.align_down(WORD_SPAN) + WORD_SPAN, last);
        self.0.over(middle).iter().for_each(|word| word.store(u64::MAX, Relaxed));
        if last != object.end {
            let (word, mask) = (self.0.at(last), (1 << position(object.end)) - 1);
            if SHARED {
                _ = word.fetch_or(mask, Relaxed)
            } else {
                word.store(word.load(Relaxed) | mask, Relaxed)
            }
        }
    }

    /// The bits of one region, for a loop that stays in it.
    #[inline(always)]
    pub fn of_region(&self, region: RegionId) -> RegionMarks<'_> {
        let words = self.0.over(region.span()).try_into().expect("a region has this many words");
        RegionMarks { all: self, words }
    }

    /// Marks a span whose inner words no other thread marks.
    #[inline]
    pub fn mark(&self, span: Span) {
        let mut at = span.start;
        while at < span.end {
            let next = (at.align_down(WORD_SPAN) + WORD_SPAN).min(span.end);
            match (next - at) / WORD {
                64 => self.0.at(at).store(u64::MAX, Relaxed),
                count => _ = self.0.at(at).fetch_or(((1 << count) - 1) << position(at), Relaxed),
            }
            at = next;
        }
    }

    /// Sets some of the word of bits that has this address's.
    #[inline]
    pub fn mark_word(&self, address: Address, bits: u64) {
        if bits != 0 {
            self.0.at(address).fetch_or(bits, Relaxed);
        }
    }

    /// The words of bits from that of `start` on.
    #[inline]
    pub fn words_from<const N: usize>(&self, start: Address) -> [u64; N] {
        let words = self.0.over(Span::sized(start, N * WORD_SPAN));
        std::array::from_fn(|index| words[index].load(Relaxed))
    }

    /// How many bits before this address's are set, in the word of bits that has it.
    #[inline]
    pub fn count_before_in_word(&self, address: Address) -> usize {
        (self.0.at(address).load(Relaxed) & ((1 << position(address)) - 1)).count_ones() as usize
    }

    /// The bytes marked in a region.
    pub fn marked_bytes(&self, region: Span) -> usize {
        let count = |word: &AtomicU64| match word.load(Relaxed) {
            0 => 0,
            u64::MAX => 64,
            bits => bits.count_ones() as usize,
        };
        let any =
            |line: &&[AtomicU64]| line.iter().fold(0, |all, word| all | word.load(Relaxed)) != 0;
        self.0.over(region).chunks_exact(8).filter(any).flatten().map(count).sum::<usize>() * WORD
    }

    /// How many runs `runs` would give.
    pub fn count_runs(&self, region: Span) -> usize {
        let (words, mut before) = (self.0.over(region).iter().map(|word| word.load(Relaxed)), 0);
        let starts =
            words.map(|bits| bits & !(bits << 1 | std::mem::replace(&mut before, bits >> 63)));
        starts.filter(|&starts| starts != 0).map(|starts| starts.count_ones() as usize).sum()
    }

    /// The runs of marked memory in a region, in address order.
    pub fn runs(&self, region: Span) -> impl Iterator<Item = Span> {
        let words = self.0.over(region);
        let end = words.len() * 64;
        let next_differing = move |from: usize, skipped: u64| {
            let mut index = from / 64;
            let mut bits = (words.get(index)?.load(Relaxed) ^ skipped) & (u64::MAX << (from % 64));
            while bits == 0 {
                index += 1;
                bits = words.get(index)?.load(Relaxed) ^ skipped;
            }
            Some(index * 64 + bits.trailing_zeros() as usize)
        };
        let mut at = 0;
        std::iter::from_fn(move || {
            let first = next_differing(at, 0)?;
            at = next_differing(first, u64::MAX).unwrap_or(end);
            Some(Span::new(region.start + first * WORD, region.start + at * WORD))
        })
    }

    pub fn clear(&self, region: Span) {
        for word in self.0.over(region) {
            word.store(0, Relaxed);
        }
    }

    pub fn copy_from(&self, other: &MarkBits, region: Span) {
        for (to, from) in self.0.over(region).iter().zip(other.0.over(region)) {
            to.store(from.load(Relaxed), Relaxed);
        }
    }

    /// Bits are read before they are set, which on a cold page costs two faults and an interrupt of
    /// every core.
    pub fn populate(&self, region: Span) {
        self.0.populate(region);
    }

    /// Gives back the memory of the bits for regions that are free.
    pub fn release(&self, regions: Span) {
        self.0.release(regions);
    }
}

/// Needs no bounds check for each object.
#[derive(Clone, Copy)]
pub struct RegionMarks<'a> {
    all: &'a MarkBits,
    words: &'a [AtomicU64; REGION_SIZE / WORD_SPAN],
}

impl<'a> RegionMarks<'a> {
    /// Like [`MarkBits::claim`], for an object in the region. `measure` gives its size and a bit for
    /// each of its words, and is called only if it is unmarked; with `None` it is left so.
    #[inline(always)]
    pub fn claim<const SHARED: bool>(
        self,
        start: Address,
        measure: impl FnOnce() -> Option<(usize, u64)>,
    ) -> bool {
        let word = &self.words[start.offset_in_region() / WORD_SPAN];
        let seen = word.load(Relaxed);
        seen >> position(start) & 1 == 0
            && measure().is_some_and(|(bytes, ones)| {
                self.all.claim_unmarked::<SHARED>(word, seen, Span::sized(start, bytes), ones)
            })
    }

    /// For objects in the region that have a bit of `ones` for each of their words.
    #[inline(always)]
    pub fn gather<const SHARED: bool>(self, ones: u64) -> GatheredMarks<'a, SHARED> {
        GatheredMarks { words: self.words, ones, index: 0, starts: 0, won: 0 }
    }
}

/// Gathers the marks of objects of one size, and writes them a word at a time. Until then another
/// thread can take the same object, so this is only for objects that do no harm by being scanned twice.
#[derive(Clone, Copy)]
pub struct GatheredMarks<'a, const SHARED: bool> {
    words: &'a [AtomicU64; REGION_SIZE / WORD_SPAN],
    ones: u64,
    /// The word that `starts` is for.
    index: usize,
    /// The first bit of each object that has been taken and not written.
    starts: u64,
    won: usize,
}

impl<const SHARED: bool> GatheredMarks<'_, SHARED> {
    /// Takes the object at `start` if it is unmarked and `accept` then agrees. Returns false if it refused.
    #[inline(always)]
    pub fn offer(&mut self, start: Address, accept: impl FnOnce() -> bool) -> bool {
        let index = start.offset_in_region() / WORD_SPAN;
        if index != self.index {
            self.write();
            self.index = index;
            prefetch(Address::from_ptr(&self.words[index]) - 2 * LINE);
        }
        if (self.words[index].load(Relaxed) | self.starts) >> position(start) & 1 != 0 {
            return true;
        }
        if !accept() {
            return false;
        }
        self.starts |= 1 << position(start);
        self.won += 1;
        true
    }

    /// Returns how many objects this thread was the first to mark.
    #[inline(always)]
    pub fn finish(mut self) -> usize {
        self.write();
        self.won
    }

    #[inline(always)]
    fn write(&mut self) {
        let starts = std::mem::take(&mut self.starts);
        // Objects do not overlap, so the product has no carries.
        let bits = u128::from(starts) * u128::from(self.ones);
        let set = |index: usize, bits: u64| {
            let word = &self.words[index % self.words.len()];
            if SHARED {
                return word.fetch_or(bits, Relaxed);
            }
            let before = word.load(Relaxed);
            word.store(before | bits, Relaxed);
            before
        };
        if starts != 0 {
            let lost = set(self.index, bits as u64) & starts;
            if lost != 0 {
                std::hint::cold_path();
                self.won -= lost.count_ones() as usize;
            }
            if bits >> 64 != 0 {
                set(self.index + 1, (bits >> 64) as u64);
            }
        }
    }
}
