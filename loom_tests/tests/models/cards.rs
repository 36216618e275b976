//! The barrier, the card table and the rule for keeping cards, with no collector around them.

use loom_platform::model::{
    Preemptions::{AtMost, Unbounded},
    explore, note, race,
};
use loom_platform::sync::atomic::AtomicU64;
use loom_tests::claims::Claims;
use loom_tests::heap::Inside;
use loom_tests::memory::{Address, Mapping, REGION_SIZE, Span};
use loom_tests::mutator::barrier::{Barrier, SlowPaths};
use loom_tests::mutator::{Gate, Handshake};
use loom_tests::object::{Slot, Word};
use loom_tests::remember::remember;
use loom_tests::tables::{CARD_SIZE, CardTable, Plane, Youth, YouthTable};
use std::sync::Arc;
use std::time::Duration;

/// Bytes under a word of cards.
const CARD_WORD: usize = 64 * CARD_SIZE;
/// Bytes under a word of bundle bits, which is one worker's range.
const RANGE: usize = 64 * CARD_WORD;

/// Two ranges of gen2, and then a region each of gen1 and gen0.
struct Tables {
    youth: YouthTable,
    cards: CardTable,
    memory: Mapping,
}

impl Tables {
    fn new() -> Self {
        let memory = Mapping::reserved(3 * RANGE, RANGE).unwrap();
        memory.commit(memory.span()).unwrap();
        let mut rest = memory.span();
        let (youth, cards) = (YouthTable::new(rest).unwrap(), CardTable::new(rest).unwrap());
        youth.set(rest.take_front(2 * RANGE), Youth::GEN2);
        youth.set(rest.take_front(REGION_SIZE), Youth::GEN1);
        youth.set(rest.take_front(REGION_SIZE), Youth::GEN0);
        Self { youth, cards, memory }
    }

    fn old(&self, offset: usize) -> Address {
        self.memory.span().start + offset
    }

    fn young(&self, plane: Plane) -> Address {
        self.old(2 * RANGE + if plane == Plane::Gen0 { REGION_SIZE } else { 0 })
    }

    fn slot(&self, offset: usize) -> Slot {
        // SAFETY: the offsets are aligned, and within the mapping.
        Slot::of(unsafe { AtomicU64::from_ptr(self.old(offset).as_ptr()) })
    }

    /// A mutator's store into gen2, of a reference to the generation of `plane`.
    fn store(&self, offset: usize, plane: Plane) {
        let barrier = Barrier::new(self.youth.clone(), self.cards.clone());
        // SAFETY: the slot is in the mapping.
        unsafe {
            barrier.store(
                Inside::assume(),
                self.slot(offset),
                self.young(plane).into(),
                NoSlowPaths,
            )
        };
    }

    /// The cards that a collection would find now, by offset. It takes them.
    fn take_all(&self, plane: Plane) -> Vec<usize> {
        let (planes, mut found) = ([plane], Vec::new());
        for range in self.cards.dirty_bundles(&planes, self.memory.span()) {
            self.cards.take(&planes, range, |word| {
                let offsets = |run: Span| run.start - self.old(0)..run.end - self.old(0);
                found.extend(word.runs().flat_map(|run| offsets(run).step_by(CARD_SIZE)));
            });
        }
        found
    }

    /// What a worker does for a slot whose target is at its final address.
    fn remember(&self, offset: usize, target: Address) {
        assert_eq!(remember(&self.youth, &self.cards, self.old(offset), target), None);
    }

    /// A worker takes the range at `start`, and applies the rule to the `slots` under its cards.
    fn rescan(&self, start: Address, slots: &[(usize, Address)]) {
        self.cards.take(Plane::BOTH, start, |word| {
            for &(offset, target) in slots {
                if word.runs().any(|run| run.contains(self.old(offset))) {
                    self.remember(offset, target);
                }
            }
        });
    }
}

fn two_mutators_store_at(offsets: [usize; 3]) {
    let tables = Tables::new();
    let store = |index: usize| tables.store(offsets[index], Plane::Gen0);
    race([&mut || [0, 2].into_iter().for_each(store), &mut || store(1)]);
    assert_eq!(tables.take_all(Plane::Gen0), offsets, "a mutator's card was lost");
}

#[test]
fn mutators_lose_no_card_in_one_word() {
    explore(Unbounded, || two_mutators_store_at([0, CARD_SIZE, 63 * CARD_SIZE]));
}

#[test]
fn mutators_lose_no_card_in_one_bundle() {
    explore(Unbounded, || two_mutators_store_at([0, CARD_WORD, 63 * CARD_WORD]));
}

#[test]
fn mutators_that_share_a_card_set_each_plane() {
    explore(Unbounded, || {
        let tables = Tables::new();
        let both_planes = |offset: usize, planes: [Plane; 2]| {
            tables.store(offset, planes[0]);
            tables.store(offset + 8, planes[1]);
        };
        race([&mut || both_planes(0, [Plane::Gen0, Plane::Gen1]), &mut || {
            both_planes(16, [Plane::Gen1, Plane::Gen0])
        }]);
        for &plane in Plane::BOTH {
            assert_eq!(tables.take_all(plane), [0], "a mutator's card was lost");
        }
    });
}

#[test]
fn a_pause_never_sees_a_store_without_its_card() {
    explore(Unbounded, || {
        let (tables, handshake, gate) = (Tables::new(), Handshake::new(1), Arc::<Gate>::default());
        handshake.attach(Arc::clone(&gate));
        let offsets = [0, CARD_WORD];
        let mut collect = || {
            let _stopped = handshake.stop(Duration::MAX, |_| {});
            // SAFETY: the slots are in the mapping.
            let is_stored = |&offset: &usize| unsafe { tables.slot(offset).load() } != Word::NULL;
            let stored: Vec<_> = offsets.into_iter().filter(is_stored).collect();
            assert_eq!(tables.take_all(Plane::Gen0), stored, "the cards and the stores differ");
            note(stored.len());
        };
        race([&mut collect, &mut || {
            for offset in offsets {
                if !gate.try_enter() {
                    handshake.enter(&gate, false);
                }
                tables.store(offset, Plane::Gen0);
                handshake.leave(&gate);
            }
        }]);
    })
    .covers(&["0", "1", "2"]);
}

#[test]
fn a_card_set_while_its_word_is_cleared_is_kept() {
    explore(Unbounded, || {
        let tables = Tables::new();
        let (stale, promoted, demoted) = (0, CARD_SIZE, 2 * CARD_SIZE);
        let slots = [
            (stale, tables.old(RANGE)),
            (promoted, tables.young(Plane::Gen1)),
            (demoted, tables.young(Plane::Gen0)),
        ];
        Plane::BOTH.iter().for_each(|&plane| tables.cards.set(plane, tables.old(stale)));
        race([&mut || tables.rescan(tables.old(0), &slots), &mut || {
            slots[1..].iter().for_each(|&(offset, target)| tables.remember(offset, target));
        }]);
        let found = [Plane::Gen1, Plane::Gen0].map(|plane| tables.take_all(plane));
        assert_eq!(found, [[promoted], [demoted]], "a worker's card was lost, or a stale one kept");
    });
}

#[test]
fn cards_set_across_a_work_range_boundary_are_kept() {
    explore(AtMost(4), || {
        let tables = Tables::new();
        // An object is moved onto the boundary, and each worker relocates the half in the other's range.
        let moved = [RANGE, RANGE - CARD_SIZE];
        let stale = [RANGE - 2 * CARD_SIZE, RANGE + CARD_SIZE];
        stale.iter().for_each(|&offset| tables.cards.set(Plane::Gen1, tables.old(offset)));
        let slots = moved.map(|offset| (offset, tables.young(Plane::Gen1)));
        let dirty = tables.cards.dirty_bundles(Plane::BOTH, tables.memory.span());
        let ranges = Claims::split(dirty.collect(), 2);
        let work = |worker: usize| {
            tables.remember(slots[worker].0, slots[worker].1);
            ranges.iter(worker).for_each(|&start| tables.rescan(start, &slots));
        };
        race([&mut || work(0), &mut || work(1)]);
        let found = tables.take_all(Plane::Gen1);
        assert_eq!(found, [moved[1], moved[0]], "a worker's card was lost, or a stale one kept");
    });
}

#[derive(Clone, Copy)]
struct NoSlowPaths;

impl SlowPaths for NoSlowPaths {
    fn shade(self, _: Slot, _: Word) {
        unreachable!("nothing is marking");
    }

    fn count_cards(self) {
        unreachable!("the models set only a few");
    }
}
