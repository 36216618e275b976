//! References into and out of the regions that young pauses are about to empty.

use crate::world::{EVACUATION, Inside, Root, Shape, Thread, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_tests::collector::Collection::{Background, Full, Gen0, Gen1};
use loom_tests::config::{Config, Mover};
use loom_tests::memory::REGION_SHIFT;
use loom_tests::object::{Scan, Word};
use std::time::Duration;

/// Old objects that are in no batch.
const LISTED: Root = Root(1);
const STORED_INTO: Root = Root(2);
const BLOCK: Root = Root(3);
const ALL: Root = Root(4);

/// The object in the batch that goes first, and the one in the batch that goes last.
fn members(heap: &Inside) -> [Word; 2] {
    [0, 1].map(|index| heap.expect(heap.load(heap.root(LISTED), index), 'B'))
}

/// Opens a cycle with two batches of two regions, whose members refer to each other. If the last
/// `is_pinned`, a conservative block refers to it too.
fn with_two_batches(world: &World, is_pinned: bool) -> Thread<'_> {
    let mut thread = world.attach();
    thread.inside(|heap| {
        [LISTED, STORED_INTO].into_iter().for_each(|root| {
            heap.set_root(root, heap.make(Shape::Cell, 'O', &[]));
        });
        let lengthen = |rest, _| heap.make(Shape::Bulky, 'B', &[Word::NULL, Word::NULL, rest]);
        heap.set_root(ALL, (0..32).fold(Word::NULL, lengthen));
    });
    world.collect(Full);
    // One is left in each region.
    thread.inside(|heap| {
        let next = |&member: &Word| Some(heap.load(member, 2)).filter(|&next| next != Word::NULL);
        let mut kept: Vec<_> = std::iter::successors(Some(heap.root(ALL)), next).collect();
        kept.sort_by_key(|member| member.get());
        kept.dedup_by_key(|member| member.get() >> REGION_SHIFT);
        let ends = [kept[0], kept[kept.len() - 1]];
        for (index, end) in ends.into_iter().enumerate() {
            heap.store(heap.root(LISTED), index, end);
            heap.store(end, 0, ends[1 - index]);
        }
        if is_pinned {
            heap.set_root(BLOCK, heap.untyped(64, Scan::Conservative));
            heap.store(heap.root(BLOCK), 0, ends[1]);
        }
        let link = |rest, member| (heap.store(member, 2, rest), member).1;
        heap.set_root(ALL, kept.into_iter().fold(Word::NULL, link));
    });
    world.collect(Background);
    world.finish_cycle();
    world.collect(Background);
    thread.inside(|heap| {
        let batches = members(heap).map(|member| heap.youth(member).batch());
        assert_eq!(batches, [Some(1), Some(0)]);
    });
    thread
}

fn empty_two_batches(mover: Mover, is_pinned: bool, earlier_cycles: usize) {
    explore(AtMost(1), move || {
        // So short a goal makes a batch of every two regions.
        let (mover, pause_goal) = (Some(mover), Some(Duration::from_micros(50)));
        let config = Config { heaps: Some(1), verify: true, ..Config::default() };
        let world = World::with(Config { mover, pause_goal, ..config });
        for _ in 0..earlier_cycles {
            world.collect(Background);
            world.finish_cycle();
        }
        let mut thread = with_two_batches(&world, is_pinned);
        let before = thread.inside(members);
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| {
                note(if heap.is_marking() { "shading" } else { "plain" });
                heap.store(heap.root(STORED_INTO), 0, members(heap)[1]);
                heap.store(members(heap)[1], 1, heap.leaf('N'));
            });
        }]);
        // The second takes the card of the store, whose target it does not condemn.
        [Gen0, Gen1, Background].into_iter().for_each(|what| world.collect(what));
        thread.inside(|heap| {
            let [first, last] = members(heap);
            assert_ne!(first, before[0], "the first batch was not emptied");
            assert_eq!(last == before[1], is_pinned, "a pinned object moved, or another did not");
            assert_eq!([first, last].map(|member| heap.load(member, 0)), [last, first]);
            assert_eq!(heap.load(heap.root(STORED_INTO), 0), last);
            heap.expect(heap.load(last, 1), 'N');
        });
    })
    .covers(&["shading", "plain"]);
}

#[test]
fn references_follow_batches_that_are_compacted() {
    empty_two_batches(Mover::Plugs, false, 0);
}

#[test]
fn references_follow_batches_that_are_evacuated() {
    empty_two_batches(EVACUATION, false, 0);
}

/// Under the verifier, cycles take turns at reading the block and at listing its words in the snapshot.
#[test]
fn an_ambiguous_word_pins_in_a_batch() {
    (0..2).rev().for_each(|earlier_cycles| empty_two_batches(EVACUATION, true, earlier_cycles));
}
