//! The marker's loop for alike objects, which gathers their marks, against a mutator and against itself.

use crate::world::{FIELDS, Inside, Root, Shape, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_tests::collector::Collection::{Background, Full, Gen0};
use loom_tests::config::Mover;
use loom_tests::object::{Scan, Word};

const HEAD: Root = Root(1);
const OTHER: Root = Root(2);
/// The loop begins after two nodes, or after four bare ones.
const LENGTH: usize = 7;

fn list(heap: &Inside) -> Word {
    (0..LENGTH).fold(Word::NULL, |next, _| heap.make(Shape::Small, 'N', &[next]))
}

fn bare_list(heap: &Inside) -> Word {
    (0..LENGTH).fold(Word::NULL, |next, _| {
        let node = heap.untyped(32, Scan::Conservative);
        heap.store(node, 0, next);
        heap.store(node, FIELDS, Word::new('N'.into()));
        node
    })
}

fn node(heap: &Inside, head: Word, index: usize) -> Word {
    (0..index).fold(head, |node, _| heap.expect(heap.load(node, 0), 'N'))
}

#[test]
fn a_list_that_is_cut_beside_the_loop_is_all_marked() {
    cut_beside_the_loop(list);
}

#[test]
fn a_list_of_bare_blocks_that_is_cut_beside_the_loop_is_all_marked() {
    cut_beside_the_loop(bare_list);
}

fn cut_beside_the_loop(list: fn(&Inside) -> Word) {
    explore(AtMost(1), move || {
        let world = World::new(1);
        let mut thread = world.attach();
        // The loop has to hand back the node that refers out of the region.
        thread.inside(|heap| {
            heap.set_root(HEAD, list(heap));
            heap.store(node(heap, heap.root(HEAD), 4), 1, heap.make(Shape::Cell, 'F', &[]));
        });
        world.collect(Full);
        world.collect(Background);
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| {
                note(if heap.is_marking() { "shading" } else { "plain" });
                heap.set_root(OTHER, heap.swap(node(heap, heap.root(HEAD), 2), 0, Word::NULL));
            })
        }]);
        thread.inside(|heap| {
            node(heap, heap.root(OTHER), LENGTH - 4);
            heap.expect(heap.load(node(heap, heap.root(OTHER), 1), 1), 'F');
        });
    })
    .covers(&["shading", "plain"]);
}

#[test]
fn two_workers_in_one_list_count_each_node_once() {
    share_a_list(list);
}

#[test]
fn two_workers_in_one_list_of_bare_blocks_count_each_once() {
    share_a_list(bare_list);
}

fn share_a_list(list: fn(&Inside) -> Word) {
    explore(AtMost(1), move || {
        let world = World::moving(2, Mover::Plugs);
        let mut thread = world.attach();
        thread.inside(|heap| heap.set_root(OTHER, heap.make(Shape::Large, 'O', &[])));
        world.collect(Full);
        // The first worker comes to the head, and whoever takes the card to the middle.
        thread.inside(|heap| {
            let head = list(heap);
            heap.store(heap.root(OTHER), 0, node(heap, head, 3));
            heap.set_root(HEAD, heap.make(Shape::Large, 'H', &[head]));
        });
        let mut record = None;
        race([&mut || record = Some(world.record(Gen0))]);
        let record = record.unwrap();
        assert_eq!(record.marked_objects, LENGTH + 1, "an object was not counted exactly once");
        note(if record.workers[1].marked_bytes == 0 { "alone" } else { "shared" });
        thread.inside(|heap| node(heap, heap.load(heap.root(HEAD), 0), LENGTH - 1));
    })
    .covers(&["alone", "shared"]);
}
