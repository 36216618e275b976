//! The card table: a bit for every 256 bytes that may refer to a younger generation.
//!
//! There are two planes, so that a gen0 collection skips the cards that only gen1 needs. Above each
//! plane, a bundle bit for every word of cards lets a scan skip clean memory a megabyte at a time.
//!
//! A collection *takes* cards (reads and clears them in one step) and sets again those that are
//! still needed once it knows where everything has gone. Setting goes card, then bundle; taking
//! goes bundle, then card. So when the two race on one word, either the taker gets the new card,
//! or the setter finds the word empty and sets the bundle after the taker has cleared it.

use super::{Table, Youth};
use crate::memory::{Address, CARD_SHIFT, Span};
use crate::sync::AtomicU64;
use crate::sync::Ordering::{AcqRel, Relaxed};
use std::io;

pub const CARD_SIZE: usize = 1 << CARD_SHIFT;
const CARD_WORD_SHIFT: u32 = CARD_SHIFT + 6;
const BUNDLE_WORD_SHIFT: u32 = CARD_WORD_SHIFT + 6;
/// Bytes under one word of bundle bits: the unit in which card scanning is shared out.
pub const BUNDLE_SPAN: usize = 1 << BUNDLE_WORD_SHIFT;

/// What a card says its slots may refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plane {
    Gen0,
    /// gen1, or a gen2 region that is to be defragmented.
    Gen1,
}

impl Plane {
    pub const BOTH: &[Plane] = &[Plane::Gen0, Plane::Gen1];

    #[inline(always)]
    pub fn for_target(target: Youth) -> Self {
        if target == Youth::GEN0 { Self::Gen0 } else { Self::Gen1 }
    }

    /// The planes that a collection needs if it condemns `oldest` and all that is younger.
    pub fn for_collection(oldest: Youth) -> &'static [Plane] {
        if oldest == Youth::GEN0 { &[Plane::Gen0] } else { Self::BOTH }
    }
}

/// Some of the 64 cards that begin at `start`.
#[derive(Clone, Copy, Debug)]
pub struct CardWord {
    pub start: Address,
    pub bits: u64,
}

impl CardWord {
    /// The memory under each run of adjacent cards, in address order.
    pub fn runs(self) -> impl Iterator<Item = Span> {
        let mut bits = self.bits;
        std::iter::from_fn(move || {
            (bits != 0).then(|| {
                let first = bits.trailing_zeros();
                let count = (bits >> first).trailing_ones();
                bits &= bits.wrapping_add(1 << first);
                Span::sized(self.start + first as usize * CARD_SIZE, count as usize * CARD_SIZE)
            })
        })
    }
}

#[derive(Clone)]
struct PlaneTable {
    cards: Table<AtomicU64, CARD_WORD_SHIFT>,
    bundles: Table<AtomicU64, BUNDLE_WORD_SHIFT>,
}

#[derive(Clone)]
pub struct CardTable {
    planes: [PlaneTable; 2],
}

#[inline(always)]
fn bit(address: Address, shift: u32) -> u64 {
    1 << ((address.get() >> shift) & 63)
}

impl CardTable {
    pub fn new(covered: Span) -> io::Result<Self> {
        let plane = || -> io::Result<_> {
            Ok(PlaneTable { cards: Table::new(covered)?, bundles: Table::new(covered)? })
        };
        Ok(Self { planes: [plane()?, plane()?] })
    }

    pub fn commit(&self, span: Span) -> io::Result<()> {
        self.planes
            .iter()
            .try_for_each(|plane| plane.cards.commit(span).and(plane.bundles.commit(span)))
    }

    /// One heap's part of the table.
    pub fn slice(&self, part: Span) -> Self {
        let slice = |whole: &PlaneTable| PlaneTable {
            cards: whole.cards.slice(part),
            bundles: whole.bundles.slice(part),
        };
        Self { planes: self.planes.each_ref().map(slice) }
    }

    #[inline(always)]
    pub fn is_set(&self, plane: Plane, slot: Address) -> bool {
        self.planes[plane as usize].cards.at(slot).load(Relaxed) & bit(slot, CARD_SHIFT) != 0
    }

    pub fn is_bundle_set(&self, plane: Plane, slot: Address) -> bool {
        self.planes[plane as usize].bundles.at(slot).load(Relaxed) & bit(slot, CARD_WORD_SHIFT) != 0
    }

    /// Sets the card over `slot`. A card seen to be set may be left alone: mutators never run
    /// beside a taker, and a worker sets cards only for slots that any taker will look at again.
    #[inline]
    pub fn set(&self, plane: Plane, slot: Address) {
        if !self.is_set(plane, slot) {
            self.set_bits(plane, slot, bit(slot, CARD_SHIFT));
        }
    }

    pub fn set_word(&self, plane: Plane, cards: CardWord) {
        self.set_bits(plane, cards.start, cards.bits);
    }

    #[inline]
    fn set_bits(&self, plane: Plane, slot: Address, bits: u64) {
        let table = &self.planes[plane as usize];
        // Pairs with the swap in `take`: finding the word empty orders us after its bundle clearing.
        let before = table.cards.at(slot).fetch_or(bits, AcqRel);
        if before == 0 {
            table.bundles.at(slot).fetch_or(bit(slot, CARD_WORD_SHIFT), AcqRel);
        }
    }

    /// The start of each bundle span within `span` that has a card set in one of `planes`.
    pub fn dirty_bundles(&self, planes: &[Plane], span: Span) -> impl Iterator<Item = Address> {
        let starts = (span.start.get()..span.end.get()).step_by(BUNDLE_SPAN).map(Address::new);
        starts.filter(move |&start| {
            planes
                .iter()
                .any(|&plane| self.planes[plane as usize].bundles.at(start).load(Relaxed) != 0)
        })
    }

    /// Clears the cards of `planes` in the bundle span at `start`, and passes on those that were set.
    pub fn take(&self, planes: &[Plane], start: Address, mut each: impl FnMut(CardWord)) {
        let mut bundles = [0; 2];
        for &plane in planes {
            // Pairs with the bundle's `fetch_or` in `set`, so that the card beneath it is seen.
            bundles[plane as usize] = self.planes[plane as usize].bundles.at(start).swap(0, AcqRel);
        }
        let mut pending = bundles[0] | bundles[1];
        while pending != 0 {
            let index = pending.trailing_zeros();
            pending &= pending - 1;
            let mut word =
                CardWord { start: start + ((index as usize) << CARD_WORD_SHIFT), bits: 0 };
            for (table, bundle) in self.planes.iter().zip(bundles) {
                if bundle >> index & 1 != 0 {
                    // Pairs with the card's `fetch_or` in `set`.
                    word.bits |= table.cards.at(word.start).swap(0, AcqRel);
                }
            }
            each(word);
        }
    }

    /// The cards within some regions that are set in one of `planes`. They stay set.
    pub fn peek(&self, planes: &[Plane], regions: Span) -> impl Iterator<Item = CardWord> {
        let starts = (regions.start.get()..regions.end.get()).step_by(1 << CARD_WORD_SHIFT);
        let word = move |start: Address| {
            let tables = planes.iter().map(|&plane| &self.planes[plane as usize].cards);
            CardWord { start, bits: tables.fold(0, |bits, it| bits | it.at(start).load(Relaxed)) }
        };
        starts.map(Address::new).map(word).filter(|word| word.bits != 0)
    }

    /// How many of the cards in `word` are set now, in either plane.
    pub fn count_set(&self, word: CardWord) -> usize {
        let [gen0, gen1] =
            self.planes.each_ref().map(|table| table.cards.at(word.start).load(Relaxed));
        ((gen0 | gen1) & word.bits).count_ones() as usize
    }

    pub fn translated_base(&self, plane: Plane) -> Address {
        self.planes[plane as usize].cards.translated_base()
    }
}
