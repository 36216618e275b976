//! Mending fragmentation a few regions at a time.
//!
//! At a snapshot the sparsest gen2 regions are put into batches, each a generation of its own
//! between gen2 and gen1. While it marks, the cycle lists the cards that refer to each batch; stores
//! after that set ordinary cards. Once the cycle is over, a gen1 collection takes one batch along: it
//! sets the listed cards and condemns the batch too. Cards are listed, not slots, because scanning a
//! card is right whatever has become of the memory under it.

use crate::heap::{Charge, Heaps, Stopped, Supply};
use crate::memory::{Address, REGION_SIZE, RegionId};
use crate::sync::{Mutex, lock};
use crate::tables::{CARD_SIZE, Descriptor, Plane, Youth};
use std::collections::{HashMap, HashSet};

/// The lists of cards may take this part of the limit, and count against it.
const LIMIT_PER_LISTED_BYTE: usize = 32;
/// With one batch for this much of the limit, that is seldom what ends a list.
const BYTES_PER_BATCH: usize = 8 << 20;
const LEAST_BATCHES: usize = 32;
const MOST_BATCHES: usize = 200;
const MOST_REGIONS_IN_BATCH: usize = 64;
/// A list grows by pages of one size, which `malloc` can always use again.
const CARDS_IN_PAGE: usize = 256;

struct Batch {
    regions: Vec<RegionId>,
    /// None once it has become popular.
    cards: Option<Vec<Vec<Address>>>,
    most_cards: usize,
    charge: Charge,
}

impl Batch {
    /// Whether so many cards refer to it that they would make too long a pause, or too long a list.
    fn is_popular(&self) -> bool {
        self.cards.is_none()
    }

    fn give_up(&mut self) {
        self.cards = None;
        self.charge.set(0);
    }

    fn list_bytes(&self) -> usize {
        self.cards.as_ref().map_or(0, |pages| pages.len() * size_of::<[Address; CARDS_IN_PAGE]>())
    }

    /// Says whether that took more memory.
    fn list(&mut self, card: Address) -> bool {
        let Some(pages) = &mut self.cards else { return false };
        if let Some(page) = pages.last_mut().filter(|page| page.len() < CARDS_IN_PAGE) {
            page.extend(Some(card).filter(|card| page.last() != Some(card)));
            return false;
        }
        let mut page = Vec::new();
        if pages.len() * CARDS_IN_PAGE >= self.most_cards
            || page.try_reserve_exact(CARDS_IN_PAGE).and(pages.try_reserve(1)).is_err()
        {
            self.give_up();
            return false;
        }
        page.push(card);
        pages.push(page);
        self.charge.set(self.list_bytes());
        true
    }
}

/// The regions to be evacuated, sparsest first. Promotions have had a whole cycle to fill their gaps,
/// so those that are still mostly free are not needed for that.
fn worth_emptying(heaps: &Heaps, lacking: (usize, usize)) -> Vec<RegionId> {
    let space = &heaps.space;
    let is_candidate = |region: &RegionId| {
        space.youth.of(region.start()) == Youth::GEN2
            && space.region(*region).live() < REGION_SIZE * 29 / 32
            && space.map.get(region.start()) == Descriptor::Moving
    };
    let mut regions: Vec<_> = space.regions().filter(is_candidate).collect();
    regions.sort_by_cached_key(|&region| space.region(region).live());
    let is_wasteful = |region: &RegionId| {
        let info = space.region(*region);
        info.live() < REGION_SIZE / 4 || info.live() + info.usable() < REGION_SIZE / 2
    };
    // A few are only the ends that the workers last copied into.
    let wastes = regions.iter().filter(|region| is_wasteful(region)).count() * REGION_SIZE;
    let is_worth_it = wastes >= (heaps.generations.size(2) / 16).max(2 * REGION_SIZE);
    let (mut lacking, mut gaps) = lacking;
    regions.retain(|region| {
        let (info, is_taken) =
            (space.region(*region), lacking != 0 || is_worth_it && is_wasteful(region));
        if is_taken {
            // Its survivors take no new region if other regions' gaps can hold them.
            let in_gaps = info.live().min(gaps.saturating_sub(info.usable()));
            gaps = gaps.saturating_sub(info.usable() + in_gaps);
            lacking = lacking.saturating_sub(REGION_SIZE - info.live() + in_gaps);
        }
        is_taken
    });
    regions
}

pub struct Batches {
    most_list_bytes: usize,
    /// The last is evacuated first.
    pending: Mutex<Vec<Batch>>,
    /// How often regions have been in batches with too many cards. The more often, the later they go
    /// and in the smaller batches, so that they hold up few others. Used only in pauses.
    popular: Mutex<HashMap<RegionId, u8>>,
}

impl Batches {
    pub fn new(supply: &Supply) -> Self {
        let (pending, popular) = Default::default();
        Self { most_list_bytes: supply.capacity() / LIMIT_PER_LISTED_BYTE, pending, popular }
    }

    pub fn len(&self) -> usize {
        lock(&self.pending).len()
    }

    pub fn is_empty(&self) -> bool {
        lock(&self.pending).is_empty()
    }

    /// Takes the lock, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.pending)
    }

    /// Makes batches of about `batch_bytes` of survivors, to each of which at most `most_cards` may
    /// refer. `lacking` has the bytes of whole regions that they are to win back, and of gaps that their
    /// survivors can fill. They also take whatever else is cheap.
    pub fn choose(
        &self,
        _: Stopped,
        heaps: &Heaps,
        lacking: (usize, usize),
        (batch_bytes, most_cards): (usize, usize),
    ) {
        let (space, batches) = (&heaps.space, &mut *lock(&self.pending));
        let empty = || Batch {
            regions: Vec::new(),
            cards: Some(Vec::new()),
            most_cards,
            charge: heaps.supply.side_memory().charge(0),
        };
        let (mut batch, mut live) = (empty(), 0);
        let popular = &mut *lock(&self.popular);
        let failures = |region: &RegionId| popular.get(region).copied().unwrap_or(0);
        let mut regions = worth_emptying(heaps, lacking);
        regions.sort_by_key(failures);
        let most_batches =
            (heaps.supply.capacity() / BYTES_PER_BATCH).clamp(LEAST_BATCHES, MOST_BATCHES);
        for (index, region) in regions.iter().enumerate() {
            batch.regions.push(*region);
            live += space.region(*region).live();
            let is_full = live >= batch_bytes
                || batch.regions.len() >= MOST_REGIONS_IN_BATCH >> (2 * failures(region))
                || regions.get(index + 1).is_some_and(|next| failures(next) != failures(region));
            if is_full && batch.regions.len() > 1 {
                batches.push(std::mem::replace(&mut batch, empty()));
                live = 0;
                if batches.len() == most_batches {
                    break;
                }
            }
        }
        popular.retain(|region, _| space.youth.of(region.start()) == Youth::GEN2);
        // One region alone would only slide into itself.
        if batch.regions.len() > 1 {
            batches.push(batch);
        }
        batches.reverse();
        for (number, batch) in batches.iter().enumerate() {
            batch
                .regions
                .iter()
                .for_each(|region| space.youth.set(region.span(), Youth::of_batch(number)));
        }
        if !batches.is_empty() {
            heaps
                .gaps(Youth::GEN2)
                .retain(space, |region| space.youth.of(region.start()) == Youth::GEN2);
        }
    }

    /// Lists slots with the batches that they refer to. When the lists have taken all that they may, the
    /// batches that would go last are given up.
    pub fn list(&self, slots: impl Iterator<Item = (usize, Address)>) {
        let mut batches = None;
        for (number, slot) in slots {
            let batches = batches.get_or_insert_with(|| lock(&self.pending));
            if batches[number].list(slot.align_down(CARD_SIZE)) {
                let mut bytes = 0;
                for batch in batches.iter_mut().rev() {
                    bytes += batch.list_bytes();
                    if bytes > self.most_list_bytes {
                        batch.give_up();
                    }
                }
            }
        }
    }

    /// Sets the next batch's cards, and returns its youth and regions for a collection that follows
    /// at once. A popular batch ends them all.
    pub fn take_next(&self, stopped: Stopped, heaps: &Heaps) -> Option<(Youth, Vec<RegionId>)> {
        let space = &heaps.space;
        let mut batches = lock(&self.pending);
        let next = batches.last()?;
        if next.is_popular() {
            for &region in &next.regions {
                lock(&self.popular)
                    .entry(region)
                    .and_modify(|count| *count = (*count + 1).min(8))
                    .or_insert(1);
            }
            drop(batches);
            self.abandon(stopped, heaps);
            return None;
        }
        let mut batch = batches.pop()?;
        let youth = Youth::of_batch(batches.len());
        batch.cards.iter().flatten().flatten().for_each(|&card| space.cards.set(Plane::Gen1, card));
        // The sweeper frees those in which nothing was left.
        batch.regions.retain(|region| space.youth.of(region.start()) == youth);
        debug_assert!(
            batch.regions.iter().all(|region| space.map.get(region.start()) == Descriptor::Moving)
        );
        Some((youth, batch.regions))
    }

    /// Returns every batch to plain gen2. Not during a sweep.
    pub fn abandon(&self, _: Stopped, heaps: &Heaps) {
        let space = &heaps.space;
        for region in lock(&self.pending).drain(..).flat_map(|batch| batch.regions) {
            if space.youth.of(region.start()).batch().is_some() {
                space.youth.set(region.span(), Youth::GEN2);
                heaps.offer(region);
            }
        }
    }

    /// For the verifier: whether a card is listed with a batch, or need not be as that will be given up.
    pub fn listed(&self) -> impl Fn(usize, Address) -> bool + use<> {
        let cards = |batch: &Batch| {
            batch.cards.as_ref().map(|pages| HashSet::<_>::from_iter(pages.concat()))
        };
        let batches: Vec<_> = lock(&self.pending).iter().map(cards).collect();
        move |batch, card| batches[batch].as_ref().is_none_or(|cards| cards.contains(&card))
    }
}

/// Cards that one worker has yet to list with their batches.
#[derive(Default)]
pub struct Listing(Vec<(usize, Address)>);

impl Listing {
    const MOST_HELD: usize = 2048;

    pub fn add(&mut self, batches: &Batches, batch: usize, slot: Address) {
        let card = (batch, slot.align_down(CARD_SIZE));
        if self.0.last() != Some(&card) {
            self.0.push(card);
        }
        if self.0.len() == Self::MOST_HELD {
            self.hand_in(batches);
        }
    }

    pub fn hand_in(&mut self, batches: &Batches) {
        batches.list(self.0.drain(..));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::heap::Meter;

    #[test]
    fn the_lists_are_counted_and_bounded_and_the_first_batch_to_go_keeps_its_own() {
        let (meter, most_list_bytes) = (Meter::default(), 256 << 10);
        let batch = |_| Batch {
            regions: Vec::new(),
            cards: Some(Vec::new()),
            most_cards: usize::MAX,
            charge: meter.charge(0),
        };
        let pending = Mutex::new((0..12).map(batch).collect());
        let batches = Batches { most_list_bytes, pending, popular: Mutex::default() };
        for card in (0..10_000).map(|card| Address::new(card * CARD_SIZE)) {
            batches.list((0..12).map(|batch| (batch, card)));
            assert!(meter.bytes() <= most_list_bytes, "{} bytes", meter.bytes());
        }
        let lengths = |batch: &Batch| batch.cards.as_ref().map(|pages| pages.concat().len());
        let lengths: Vec<_> = lock(&batches.pending).iter().map(lengths).collect();
        assert_eq!((lengths[0], lengths[11]), (None, Some(10_000)));
        assert!(meter.bytes() >= lengths.iter().flatten().sum::<usize>() * size_of::<Address>());
    }
}
