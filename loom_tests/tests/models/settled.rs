//! References from the settled part of gen2 to the rest, through partial cycles.

use crate::world::{Inside, Root, Shape, Thread, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_tests::collector::Collection::{Background, Full};
use loom_tests::config::Config;
use loom_tests::object::Word;
use loom_tests::tables::Youth;

const SETTLED: Root = Root(1);
const RECENT: Root = Root(2);

fn cycle(world: &World) {
    world.collect(Background);
    world.finish_cycle();
}

fn partial_world() -> World {
    World::with(Config { heaps: Some(1), verify: true, partial_cycles: true, ..Config::default() })
}

/// A settled object with no brick remembered, and one in the rest of gen2.
fn with_a_settled_object(world: &World) -> Thread<'_> {
    let mut thread = world.attach();
    thread.inside(|heap| {
        heap.set_root(SETTLED, heap.make(Shape::Dense, 'S', &[]));
        heap.set_root(RECENT, heap.leaf('R'));
    });
    world.collect(Full);
    (0..2).for_each(|_| cycle(world));
    thread.inside(|heap| assert_eq!(heap.youth(heap.root(SETTLED)), Youth::SETTLED));
    thread
}

fn hand_over(heap: &Inside) {
    note(if heap.is_marking() { "shading" } else { "plain" });
    heap.store(heap.root(SETTLED), 0, heap.root(RECENT));
    heap.set_root(RECENT, Word::NULL);
}

#[test]
fn what_only_a_settled_object_refers_to_survives_partial_cycles() {
    explore(AtMost(1), || {
        let world = partial_world();
        let mut thread = with_a_settled_object(&world);
        race([&mut || cycle(&world), &mut || thread.inside(hand_over)]);
        (0..2).for_each(|_| cycle(&world));
        thread.inside(|heap| heap.expect(heap.load(heap.root(SETTLED), 0), 'R'));
    })
    .covers(&["shading", "plain"]);
}

#[test]
fn a_store_into_a_brick_that_is_being_scanned_is_not_forgotten() {
    explore(AtMost(2), || {
        let world = partial_world();
        let mut thread = with_a_settled_object(&world);
        thread.inside(hand_over);
        world.collect(Background);
        // The scan may find the slot empty, and forget the brick.
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| {
                note(if heap.is_marking() { "shading" } else { "plain" });
                let taken = heap.swap(heap.root(SETTLED), 0, Word::NULL);
                heap.store(heap.root(SETTLED), 1, taken);
            })
        }]);
        cycle(&world);
        thread.inside(|heap| heap.expect(heap.load(heap.root(SETTLED), 1), 'R'));
    })
    .covers(&["shading", "plain"]);
}
