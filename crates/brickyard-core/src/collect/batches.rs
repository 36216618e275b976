//! Mending fragmentation a few regions at a time.
//!
//! At a snapshot the sparsest gen2 regions are put into batches, each a generation of its own
//! between gen2 and gen1. While it marks, the cycle lists the cards that refer to each batch; stores
//! after that set ordinary cards. Once the cycle is over, a gen1 collection takes one batch along: it
//! sets the listed cards and condemns the batch too. Cards are listed, not slots, because scanning a
//! card is right whatever has become of the memory under it.

use crate::heap::{Heaps, Stopped};
use crate::memory::{Address, RegionId};
use crate::sync::{Mutex, lock};
use crate::tables::{CARD_SIZE, Descriptor, Plane, Youth};
use std::collections::HashSet;

const MOST_BATCHES: usize = 200;
const MOST_REGIONS_IN_BATCH: usize = 64;

#[derive(Default)]
struct Batch {
    regions: Vec<RegionId>,
    cards: Vec<Address>,
}

#[derive(Default)]
pub struct Batches {
    /// The last is evacuated first.
    pending: Mutex<Vec<Batch>>,
    /// The regions of batches that had too many cards. They go last, where they hold up no others.
    /// Used only in pauses.
    popular: Mutex<HashSet<RegionId>>,
}

impl Batches {
    pub fn is_empty(&self) -> bool {
        lock(&self.pending).is_empty()
    }

    /// Takes the lock, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.pending)
    }

    /// Makes batches of about `batch_bytes` of survivors from `sparsest`, which is in order.
    pub fn choose(
        &self,
        _: Stopped,
        heaps: &Heaps,
        sparsest: impl Iterator<Item = RegionId>,
        batch_bytes: usize,
    ) {
        let (space, batches) = (&heaps.space, &mut *lock(&self.pending));
        let (mut batch, mut live) = (Batch::default(), 0);
        let popular = &mut *lock(&self.popular);
        let (last, first): (Vec<_>, Vec<_>) = sparsest.partition(|region| popular.contains(region));
        popular.retain(|region| space.youth.of(region.start()) == Youth::GEN2);
        for region in first.into_iter().chain(last) {
            batch.regions.push(region);
            live += space.region(region).live();
            if live >= batch_bytes && batch.regions.len() > 1
                || batch.regions.len() == MOST_REGIONS_IN_BATCH
            {
                batches.push(std::mem::take(&mut batch));
                live = 0;
                if batches.len() == MOST_BATCHES {
                    break;
                }
            }
        }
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

    /// Lists slots with the batches that they refer to.
    pub fn list(&self, slots: impl Iterator<Item = (usize, Address)>) {
        let mut batches = None;
        for (number, slot) in slots {
            let cards = &mut batches.get_or_insert_with(|| lock(&self.pending))[number].cards;
            if cards.last() != Some(&slot.align_down(CARD_SIZE)) {
                cards.push(slot.align_down(CARD_SIZE));
            }
        }
    }

    /// Sets the next batch's cards, and returns its youth and regions for a collection that follows
    /// at once. A batch with more than `most_cards` would make too long a pause, and ends them all.
    pub fn take_next(
        &self,
        stopped: Stopped,
        heaps: &Heaps,
        most_cards: usize,
    ) -> Option<(Youth, Vec<RegionId>)> {
        let space = &heaps.space;
        let mut batches = lock(&self.pending);
        let next = batches.last()?;
        if next.cards.len() > most_cards {
            lock(&self.popular).extend(&next.regions);
            drop(batches);
            self.abandon(stopped, heaps);
            return None;
        }
        let mut batch = batches.pop()?;
        let youth = Youth::of_batch(batches.len());
        batch.cards.iter().for_each(|&card| space.cards.set(Plane::Gen1, card));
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

    /// Every listed card with its batch, for the verifier.
    pub fn listed(&self) -> HashSet<(usize, Address)> {
        let batches = lock(&self.pending);
        batches
            .iter()
            .enumerate()
            .flat_map(|(number, batch)| batch.cards.iter().map(move |&card| (number, card)))
            .collect()
    }
}
