//! A short cut in front of the brick table, for card scanning.
//!
//! From a brick's entry to a card is a walk of 2 KiB on average, through cold memory, which costs
//! several times what scanning the card does. So a byte for each card says how far back the object
//! under its first word starts. It may say nothing: allocation does not keep it, and it is
//! forgotten when a region leaves gen0. Compaction, sweeping and each walk from a brick fill it in.

use super::{CARD_SIZE, Table};
use crate::memory::{Address, CARD_SHIFT, Span, WORD, prefetch};
use std::io;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// An entry is the distance in words plus one, or zero.
pub struct CardStarts(Table<AtomicU8, CARD_SHIFT>);

impl CardStarts {
    pub fn new(covered: Span) -> io::Result<Self> {
        Table::new(covered).map(Self)
    }

    pub fn commit(&self, span: Span) -> io::Result<()> {
        self.0.commit(span)
    }

    /// The start of the object or gap under the first word of the card at `address`, if it is known.
    #[inline(always)]
    pub fn get(&self, address: Address) -> Option<Address> {
        let words = usize::from(self.0.at(address).load(Relaxed)).checked_sub(1)?;
        Some(address.align_down(CARD_SIZE) - words * WORD)
    }

    #[inline(always)]
    pub fn fetch(&self, address: Address) {
        prefetch(Address::from_ptr(self.0.at(address)));
    }

    /// Records that one object or gap takes up exactly `span`.
    #[inline(always)]
    pub fn cover(&self, span: Span) {
        let mut card = span.start.align_up(CARD_SIZE);
        while card < span.end {
            let entry = u8::try_from((card - span.start) / WORD + 1).unwrap_or(0);
            self.0.at(card).store(entry, Relaxed);
            card = card + CARD_SIZE;
        }
    }

    /// Forgets the cards that start in `span`.
    #[inline]
    pub fn forget(&self, span: Span) {
        let cards = Span::new(span.start.align_up(CARD_SIZE), span.end.align_up(CARD_SIZE));
        self.0.over(cards).iter().for_each(|entry| entry.store(0, Relaxed));
    }
}
