//! Whole collections by two workers: every phase, and the gang's hand-over between them.

use crate::world::{EVACUATION, NO_ROOM, PIN, Root, Shape, World};
use loom_platform::model::{Preemptions::AtMost, Report, explore, note, race, run_on_core};
use loom_platform::sync::atomic::{AtomicU64, Ordering::Relaxed};
use loom_platform::time::Instant;
use loom_tests::collect::{Gang, Workers};
use loom_tests::collector::Collection::{self, Full, Gen0, Gen1};
use loom_tests::config::Mover;
use loom_tests::memory::Launcher;
use loom_tests::memory::REGION_SIZE;
use loom_tests::object::Word;
use loom_tests::report::{PauseRecord, Phase};
use std::sync::Mutex;

const HOLDER: Root = Root(1);
const OLD: [Root; 2] = [Root(2), Root(3)];
const COPIED_FIRST: Root = Root(4);

/// The race is with the helper that the collection wakes.
fn collect_with_a_helper(world: &World, what: Collection) -> PauseRecord {
    let mut record = None;
    race([&mut || record = Some(world.record(what))]);
    let record = record.unwrap();
    let helped = record.workers.get(1).is_some_and(|helper| !helper.intervals.is_empty());
    note(if helped { "helped" } else { "alone" });
    record
}

#[test]
fn a_stopped_mutator_or_a_heaps_thread_takes_a_seat_but_never_both() {
    explore(AtMost(3), || {
        let (workers, is_over) = (Workers::new(2, &Launcher::new()), AtomicU64::new(0));
        let (steps, runs) = ([AtomicU64::new(0), AtomicU64::new(0)], Mutex::new([0; 2]));
        let pause = || {
            let mut gang = Gang::new(&workers, 2, 1, Instant::now());
            gang.wake();
            gang.run(Phase::Mark, |worker| {
                runs.lock().unwrap()[worker] += 1;
                steps[worker].store(1, Relaxed);
                if worker == 1 {
                    // SAFETY: the stand-in has no preconditions.
                    let core = unsafe { loom_platform::sched_getcpu() };
                    note(if core == 1 { "the mutator helped" } else { "a heap's thread helped" });
                }
            });
            let seen = steps.each_ref().map(|step| step.load(Relaxed));
            gang.dismiss();
            is_over.store(1, Relaxed);
            seen
        };
        let mut seen = [0; 2];
        race([&mut || seen = pause(), &mut || {
            run_on_core(1);
            workers.stand_by(1, || is_over.load(Relaxed) != 0);
        }]);
        let runs = *runs.lock().unwrap();
        assert!(runs[1] <= 1, "two threads were the same worker");
        assert_eq!(seen, runs, "the pause went on without a helper's work");
    })
    .covers(&["the mutator helped", "a heap's thread helped"]);
}

#[test]
fn two_workers_mark_a_shared_target_once() {
    explore(AtMost(1), || {
        let world = World::moving(2, Mover::Plugs);
        let mut thread = world.attach();
        for (core, old) in OLD.into_iter().enumerate() {
            run_on_core(core);
            thread.inside(|heap| {
                heap.set_root(old, heap.make(Shape::Large, 'O', &[]));
                assert_eq!(heap.heap_of(heap.root(old)), core);
            });
        }
        world.collect(Full);
        // The target is reached from a card in each heap, and from the first worker's stack.
        thread.inside(|heap| {
            let target = heap.make(Shape::Small, 'T', &[heap.leaf('L')]);
            OLD.into_iter().for_each(|old| heap.store(heap.root(old), 0, target));
            heap.set_root(HOLDER, heap.make(Shape::Large, 'H', &[target]));
        });
        let record = collect_with_a_helper(&world, Gen0);
        if record.workers[1].marked_bytes != 0 {
            note("the helper won a claim");
        }
        assert_eq!(record.marked_objects, 3, "an object was not marked exactly once");
        thread.inside(|heap| {
            for holder in [HOLDER, OLD[0], OLD[1]] {
                let target = heap.expect(heap.load(heap.root(holder), 0), 'T');
                heap.expect(heap.load(target, 0), 'L');
            }
        });
    })
    .covers(&["alone", "helped", "the helper won a claim"]);
}

#[test]
fn two_workers_set_cards_for_holders_that_there_is_no_room_to_evacuate() {
    pass_targets(NO_ROOM);
}

#[test]
fn a_shared_target_is_copied_or_stays_but_never_both() {
    share_a_target(false).covers(&["alone", "helped", "the helper won a claim"]);
}

#[test]
fn a_helper_with_no_room_leaves_nothing_in_place_while_another_copies() {
    share_a_target(true).covers(&["alone", "helped"]);
}

/// One region may be taken, so one worker copies and the other runs out of room. It goes to the first
/// worker if that `has_a_start`.
fn share_a_target(has_a_start: bool) -> Report {
    explore(AtMost(2), move || {
        let mover = Mover::Evacuation { allowance: REGION_SIZE };
        let (world, holders) = (World::moving(2, mover), [HOLDER, OLD[0], OLD[1]]);
        let mut thread = world.attach();
        // The first holder is work enough to call the helper, who can then be given another.
        thread.inside(|heap| {
            let target = heap.make(Shape::Small, 'T', &[heap.leaf('L')]);
            for holder in holders {
                heap.set_root(holder, heap.make(Shape::Large, 'H', &[target]));
            }
            if has_a_start {
                heap.set_root(COPIED_FIRST, heap.leaf('C'));
            }
        });
        let record = collect_with_a_helper(&world, Gen0);
        let objects = 5 + usize::from(has_a_start);
        assert_eq!(record.marked_objects, objects, "an object was not marked exactly once");
        if record.workers[1].marked_bytes != 0 {
            note("the helper won a claim");
        }
        thread.inside(|heap| {
            let targets = holders.map(|holder| heap.expect(heap.load(heap.root(holder), 0), 'T'));
            assert_eq!(targets, [targets[0]; 3], "the target has two addresses");
            heap.expect(heap.load(targets[0], 0), 'L');
        });
    })
}

#[test]
fn two_workers_set_cards_for_promoted_and_moved_holders() {
    pass_targets(Mover::Plugs);
}

#[test]
fn two_workers_set_cards_for_promoted_and_evacuated_holders() {
    pass_targets(EVACUATION);
}

fn pass_targets(mover: Mover) {
    explore(AtMost(1), move || {
        let world = World::moving(2, mover);
        let mut thread = world.attach();
        thread.inside(|heap| {
            heap.set_root(OLD[0], heap.leaf('G'));
            heap.set_root(HOLDER, heap.make(Shape::Large, 'P', &[heap.leaf('M')]));
        });
        world.collect(Gen0);
        let moved_from = thread.inside(|heap| {
            let promoted = heap.root(HOLDER);
            heap.store(promoted, 1, heap.leaf('A'));
            heap.store(heap.load(promoted, 0), 0, heap.leaf('B'));
            // Its death opens a gap, which the second holder slides into.
            heap.set_root(OLD[0], Word::NULL);
            heap.load(promoted, 0)
        });
        collect_with_a_helper(&world, Gen1);
        thread.inside(|heap| {
            let promoted = heap.expect(heap.root(HOLDER), 'P');
            let moved = heap.expect(heap.load(promoted, 0), 'M');
            assert_eq!(moved == moved_from, mover == NO_ROOM);
            for (holder, index, name) in [(promoted, 1, 'A'), (moved, 0, 'B')] {
                let target = heap.expect(heap.load(holder, index), name);
                assert_eq!((heap.generation(holder), heap.generation(target)), (2, 1));
                assert!(
                    heap.has_card(holder, index),
                    "no card for a holder that passed its target"
                );
            }
        });
    })
    .covers(&["alone", "helped"]);
}

#[test]
fn two_workers_set_cards_for_a_demoted_target() {
    demote_a_target(Mover::Plugs);
}

#[test]
fn two_evacuating_workers_set_cards_for_a_demoted_target() {
    demote_a_target(EVACUATION);
}

fn demote_a_target(mover: Mover) {
    explore(AtMost(1), move || {
        let world = World::moving(2, mover);
        let mut thread = world.attach();
        thread.inside(|heap| {
            let target = heap.leaf('D');
            heap.set_root(HOLDER, heap.make(Shape::Large, 'H', &[target, heap.leaf('L')]));
        });
        world.collect(Gen0);
        thread.inside(|heap| {
            assert!(!heap.has_card(heap.root(HOLDER), 0));
            heap.set_root(PIN, heap.load(heap.root(HOLDER), 0));
        });
        collect_with_a_helper(&world, Gen1);
        thread.inside(|heap| {
            let holder = heap.expect(heap.root(HOLDER), 'H');
            assert_eq!(heap.generation(heap.expect(heap.load(holder, 0), 'D')), 0);
            assert!(heap.has_card(holder, 0), "no card for a demoted target");
        });
    })
    .covers(&["alone", "helped"]);
}

/// The first value is work enough to call the helper. Each leads to the key of an ephemeron that has
/// been set aside by then.
#[test]
fn two_workers_follow_chains_of_ephemerons() {
    for mover in [Mover::Plugs, EVACUATION] {
        explore(AtMost(1), move || {
            let world = World::moving(2, mover);
            let mut thread = world.attach();
            thread.inside(|heap| {
                let [first, second, third] = ['1', '2', '3'].map(|name| heap.leaf(name));
                let value = |next: &[Word]| heap.make(Shape::Large, 'V', next);
                let links =
                    [(third, value(&[])), (second, value(&[third])), (first, value(&[second]))];
                let links = links.map(|(key, value)| heap.ephemeron(key, value));
                heap.set_root(HOLDER, heap.make(Shape::Small, 'H', &links));
                heap.set_root(OLD[0], first);
                heap.set_root(OLD[1], heap.ephemeron(heap.leaf('D'), heap.leaf('D')));
            });
            collect_with_a_helper(&world, Gen0);
            thread.inside(|heap| {
                for (index, name) in ['3', '2', '1'].into_iter().enumerate() {
                    let link = heap.load(heap.root(HOLDER), index);
                    heap.expect(heap.upgrade(link), name);
                    heap.expect(heap.value_of(link), 'V');
                }
                assert_eq!(
                    heap.value_of(heap.root(OLD[1])),
                    Word::NULL,
                    "a dead key kept its value"
                );
            });
        })
        .covers(&["alone", "helped"]);
    }
}
