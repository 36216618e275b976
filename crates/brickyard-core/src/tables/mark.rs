//! Mark bits, one a word. Marking sets the bits of the whole object, so a run of set bits is a plug
//! and a run of clear bits is a gap, and neither planning nor sweeping has to read an object.
//!
//! The bits publish nothing: whoever claims an object already reached it through a slot, and the
//! end of marking is ordered by the work pool. So every access is `Relaxed`.

use super::Table;
use crate::memory::{Address, Span, WORD};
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

    #[inline(always)]
    pub fn is_marked(&self, address: Address) -> bool {
        self.0.at(address).load(Relaxed) >> position(address) & 1 != 0
    }

    /// Marks `bytes` from `start`, and says whether this call was the one to do so. `SHARED` is
    /// false only while no other thread marks.
    #[inline(always)]
    pub fn claim<const SHARED: bool>(&self, start: Address, bytes: usize) -> bool {
        let (first, count) = (position(start), bytes / WORD);
        let fits = first + count <= 64;
        let mask = if fits { u64::MAX >> (64 - count) } else { u64::MAX } << first;
        let word = self.0.at(start);
        let before = if SHARED {
            word.fetch_or(mask, Relaxed)
        } else {
            let before = word.load(Relaxed);
            word.store(before | mask, Relaxed);
            before
        };
        let won = before & mask == 0;
        if won && !fits {
            self.mark(Span::new(start.align_down(WORD_SPAN) + WORD_SPAN, start + bytes));
        }
        won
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

    /// Gives back the memory of the bits for regions that are free.
    pub fn release(&self, regions: Span) {
        self.0.release(regions);
    }
}
