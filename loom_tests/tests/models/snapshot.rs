//! Each of the other ways in which an object could come to be reachable and unmarked.

use crate::bodies::*;
use crate::world::{Inside, Root, Shape, Thread, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_tests::collector::Collection::{Background, Full, Gen0};
use loom_tests::object::Word;

const HOLDER: Root = Root(1);
const KEPT: Root = Root(2);

/// Opens a cycle over what `prepare` has made. `KEPT` holds its object only until that is in gen2.
pub fn with_a_cycle<'a>(world: &'a World, prepare: impl FnOnce(&Inside)) -> (Thread<'a>, Word) {
    let mut thread = world.attach();
    thread.inside(prepare);
    world.collect(Full);
    let released = thread.inside(|heap| (heap.root(KEPT), heap.set_root(KEPT, Word::NULL)).0);
    world.collect(Background);
    (thread, released)
}

pub fn race_the_cycle(world: &World, thread: &mut Thread, work: impl Fn(&Inside) + Sync) {
    race([&mut || world.finish_cycle(), &mut || {
        thread.inside(|heap| {
            note(if heap.is_marking() { "shading" } else { "plain" });
            work(heap);
        })
    }]);
}

/// The target goes from the slot to a root, and the roots are not scanned again.
fn take_from(body: Body, way: Way) {
    explore(AtMost(1), move || {
        let world = World::new(1);
        let prepare = |heap: &Inside| heap.set_root(HOLDER, body.make(heap, heap.leaf('T')));
        let (mut thread, _) = with_a_cycle(&world, prepare);
        race_the_cycle(&world, &mut thread, |heap| {
            heap.set_root(KEPT, heap.load(heap.root(HOLDER), body.slot));
            way.write(heap, heap.root(HOLDER), body.slot, Word::NULL);
        });
        thread.inside(|heap| heap.expect(heap.root(KEPT), 'T'));
    })
    .covers(&["shading", "plain"]);
}

#[test]
fn no_way_of_overwriting_hides_a_target() {
    for way in [Way::Swap, Way::CompareExchange, Way::Fill(2), Way::Copy(2)] {
        take_from(LONG_ARRAY, way);
    }
}

#[test]
fn no_kind_of_holder_hides_a_target() {
    let moving = [RECORD, WIDE_RECORD, VISITED_RECORD, ARRAY_HEAD, SHORT_ARRAY, LAST_ITEM];
    let fixed = [SMALL_CELL, ARRAY_IN_A_CELL, LARGE_RECORD, LARGE_ARRAY];
    moving.into_iter().chain(fixed).for_each(|body| take_from(body, Way::Store));
}

/// Notes whether the race gave `KEPT` its object, which must then have survived.
fn expect_nothing_or_the_target(thread: &mut Thread) {
    thread.inside(|heap| {
        if heap.root(KEPT) != Word::NULL {
            note("revived");
            heap.expect(heap.root(KEPT), 'T');
        }
    });
}

#[test]
fn the_value_of_a_dying_ephemeron_is_null_or_survives() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let (mut thread, _) = with_a_cycle(&world, |heap| {
            heap.set_root(KEPT, heap.leaf('K'));
            heap.set_root(HOLDER, heap.ephemeron(heap.root(KEPT), heap.leaf('T')));
        });
        race_the_cycle(&world, &mut thread, |heap| {
            heap.set_root(KEPT, heap.value_of(heap.root(HOLDER)));
        });
        expect_nothing_or_the_target(&mut thread);
    })
    .covers(&["shading", "plain", "revived"]);
}

#[test]
fn a_dead_object_that_a_lookup_finds_survives() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let (mut thread, dead) = with_a_cycle(&world, |heap| {
            heap.set_root(KEPT, heap.make(Shape::Large, 'T', &[]));
            // Clearing this takes a phase in which the marks are final.
            heap.set_root(HOLDER, heap.long_weak(heap.root(KEPT)));
        });
        race_the_cycle(&world, &mut thread, |heap| {
            heap.set_root(KEPT, heap.find(dead).map_or(Word::NULL, Word::from));
        });
        expect_nothing_or_the_target(&mut thread);
    })
    .covers(&["shading", "plain", "revived"]);
}

#[test]
fn a_run_that_is_born_old_during_a_cycle_survives_it() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let (mut thread, _) = with_a_cycle(&world, |heap| heap.set_root(HOLDER, heap.leaf('H')));
        race_the_cycle(&world, &mut thread, |heap| heap.set_root(KEPT, heap.old_run('T')));
        thread.inside(|heap| assert_eq!(heap.generation(heap.expect(heap.root(KEPT), 'T')), 2));
    })
    .covers(&["shading", "plain"]);
}

#[test]
fn two_markers_and_sweepers_share_a_cycle() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let (mut thread, dead) = with_a_cycle(&world, |heap| {
            let (key, value) = (heap.leaf('K'), heap.leaf('V'));
            heap.set_root(KEPT, heap.leaf('D'));
            let fields = [key, heap.ephemeron(key, value), heap.weak(heap.root(KEPT))];
            heap.set_root(HOLDER, heap.make(Shape::Large, 'H', &fields));
        });
        race([&mut || world.finish_cycle(), &mut || world.finish_cycle()]);
        thread.inside(|heap| {
            heap.expect(heap.value_of(heap.load(heap.root(HOLDER), 1)), 'V');
            assert_eq!(heap.upgrade(heap.load(heap.root(HOLDER), 2)), Word::NULL);
            assert!(!heap.is_intact(dead, 'D'), "a dead object was not swept");
        });
    });
}

/// The holder is a step's worth of work, so the step can end with both leaves on its stack.
#[test]
fn a_step_that_a_pause_cuts_short_hands_its_work_back() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let (mut thread, _) = with_a_cycle(&world, |heap| {
            heap.set_root(HOLDER, heap.make(Shape::Large, 'H', &[heap.leaf('L'), heap.leaf('L')]));
        });
        race([&mut || world.finish_cycle(), &mut || world.collect(Gen0)]);
        thread.inside(|heap| [0, 1].map(|it| heap.expect(heap.load(heap.root(HOLDER), it), 'L')));
    });
}

/// Marks that the first cycle left behind would keep the second from scanning the holder.
#[test]
fn a_full_collection_may_end_a_cycle_at_any_point() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let (mut thread, _) = with_a_cycle(&world, |heap| {
            heap.set_root(HOLDER, heap.make(Shape::Large, 'H', &[heap.leaf('L')]));
        });
        race([&mut || world.finish_cycle(), &mut || world.collect(Full)]);
        thread.inside(|heap| heap.store(heap.root(HOLDER), 1, heap.make(Shape::Cell, 'T', &[])));
        world.collect(Background);
        world.finish_cycle();
        thread.inside(|heap| heap.expect(heap.load(heap.root(HOLDER), 1), 'T'));
    });
}
