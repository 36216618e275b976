//! Mutators beside background marking and its two pauses.

use crate::world::{EVACUATION, Inside, Root, Shape, Thread, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_tests::collector::Collection::{Background, Full, Gen0, Gen1};
use loom_tests::config::Mover;
use loom_tests::object::Word;

const HEAD: Root = Root(1);
const KEPT: Root = Root(2);

/// Head, Middle and Tail, linked in that order in gen2.
fn with_an_old_list(world: &World) -> Thread<'_> {
    let mut thread = world.attach();
    thread.inside(|heap| {
        let middle = heap.make(Shape::Small, 'M', &[heap.leaf('T')]);
        heap.set_root(HEAD, heap.make(Shape::Small, 'H', &[middle]));
    });
    world.collect(Full);
    thread
}

fn note_barrier(heap: &Inside) {
    note(if heap.is_marking() { "shading" } else { "plain" });
}

/// Moves Tail from where the marker has yet to look to where it has already looked.
fn hide_the_tail(heap: &Inside) {
    note_barrier(heap);
    let middle = heap.load(heap.root(HEAD), 0);
    heap.store(heap.root(HEAD), 1, heap.load(middle, 0));
    heap.store(middle, 0, Word::NULL);
}

fn expect_the_hidden_tail(heap: &Inside) {
    heap.expect(heap.load(heap.root(HEAD), 1), 'T');
}

#[test]
fn a_store_hides_nothing_from_the_marker() {
    explore(AtMost(3), || {
        let world = World::new(1);
        let mut thread = with_an_old_list(&world);
        world.collect(Background);
        race([&mut || world.finish_cycle(), &mut || thread.inside(hide_the_tail)]);
        thread.inside(expect_the_hidden_tail);
    })
    .covers(&["shading", "plain"]);
}

#[test]
fn racing_exchanges_hide_nothing_from_the_marker() {
    explore(AtMost(2), || {
        let world = World::new(1);
        let (mut first, mut second) = (with_an_old_list(&world), world.attach());
        second.inside(|_| {});
        world.collect(Background);
        // Whichever unlinks Middle keeps it in a root, and the roots are not scanned again.
        let mut swap = || {
            first.inside(|heap| {
                let taken = heap.swap(heap.root(HEAD), 0, Word::NULL);
                if taken != Word::NULL {
                    note("swapped");
                    heap.set_root(KEPT, taken);
                }
            })
        };
        let mut exchange = || {
            second.inside(|heap| {
                let seen = heap.load(heap.root(HEAD), 0);
                if seen != Word::NULL && heap.compare_exchange(heap.root(HEAD), 0, seen, Word::NULL)
                {
                    note("exchanged");
                    heap.set_root(KEPT, seen);
                }
            })
        };
        race([&mut swap, &mut exchange, &mut || world.finish_cycle()]);
        first.inside(|heap| heap.expect(heap.load(heap.expect(heap.root(KEPT), 'M'), 0), 'T'));
    })
    .covers(&["swapped", "exchanged"]);
}

#[test]
fn a_mutator_that_comes_and_goes_hides_nothing_from_the_marker() {
    explore(AtMost(4), || {
        let world = World::new(1);
        let mut thread = with_an_old_list(&world);
        // The marker has yet to look at any object, so only a root hides the tail from it.
        race([&mut || world.collect(Background), &mut || {
            world.attach().inside(|heap| {
                note_barrier(heap);
                let middle = heap.load(heap.root(HEAD), 0);
                heap.set_root(KEPT, heap.load(middle, 0));
                heap.store(middle, 0, Word::NULL);
            })
        }]);
        world.finish_cycle();
        thread.inside(|heap| heap.expect(heap.root(KEPT), 'T'));
    })
    .covers(&["shading", "plain"]);
}

#[test]
fn an_upgrade_at_the_end_of_marking_gives_nothing_or_a_live_object() {
    explore(AtMost(3), || {
        let world = World::new(1);
        let mut thread = world.attach();
        thread.inside(|heap| {
            heap.set_root(KEPT, heap.make(Shape::Small, 'T', &[heap.leaf('L')]));
            heap.set_root(HEAD, heap.weak(heap.root(KEPT)));
        });
        world.collect(Full);
        let target = thread.inside(|heap| {
            let target = heap.root(KEPT);
            heap.set_root(KEPT, Word::NULL);
            target
        });
        world.collect(Background);
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| heap.set_root(KEPT, heap.upgrade(heap.root(HEAD))))
        }]);
        thread.inside(|heap| {
            let kept = heap.root(KEPT);
            assert_eq!(heap.upgrade(heap.root(HEAD)), kept, "two upgrades disagree");
            if kept == Word::NULL {
                note("cleared");
                assert!(!heap.is_intact(target, 'T'), "a cleared target was not swept");
            } else {
                note("revived");
                heap.expect(heap.load(heap.expect(kept, 'T'), 0), 'L');
            }
        });
    })
    .covers(&["cleared", "revived"]);
}

#[test]
fn what_reaches_gen2_during_a_cycle_survives_it() {
    promote_during_a_cycle(Mover::Plugs);
}

#[test]
fn what_is_evacuated_to_gen2_during_a_cycle_survives_it() {
    promote_during_a_cycle(EVACUATION);
}

fn promote_during_a_cycle(mover: Mover) {
    explore(AtMost(1), move || {
        let world = World::moving(1, mover);
        let mut thread = with_an_old_list(&world);
        world.collect(Background);
        // One is promoted where it lies, and the other by moving.
        thread.inside(|heap| heap.set_root(KEPT, heap.make(Shape::Large, 'P', &[heap.leaf('C')])));
        world.collect(Gen0);
        race([&mut || world.finish_cycle(), &mut || {
            world.collect(Gen1);
            thread.inside(note_barrier);
        }]);
        thread.inside(|heap| {
            let promoted = heap.expect(heap.root(KEPT), 'P');
            let compacted = heap.expect(heap.load(promoted, 0), 'C');
            assert_eq!((heap.generation(promoted), heap.generation(compacted)), (2, 2));
        });
    })
    .covers(&["shading", "plain"]);
}
