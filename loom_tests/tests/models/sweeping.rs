//! Mutators, and young collections, beside the background sweeper.

use crate::world::{Root, Shape, Thread, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_tests::collector::Collection::{Background, Full, Gen0, Gen1};
use loom_tests::config::Config;
use loom_tests::memory::REGION_SHIFT;
use loom_tests::object::Word;

const LIVE: Root = Root(1);
const DOOMED: Root = Root(2);
const NEW: Root = Root(3);

fn share_a_region(first: Word, second: Word) -> bool {
    first.get() >> REGION_SHIFT == second.get() >> REGION_SHIFT
}

#[test]
fn a_card_set_beside_unswept_garbage_keeps_its_target() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let mut thread = world.attach();
        // The dead object shares the live one's card, and refers to regions that are swept first.
        let freed_first = thread.inside(|heap| {
            let large = ['X', 'Y'].map(|name| heap.make(Shape::Large, name, &[]));
            heap.set_root(DOOMED, heap.make(Shape::Small, 'D', &large));
            heap.set_root(LIVE, heap.leaf('L'));
            large[0]
        });
        world.collect(Full);
        thread.inside(|heap| heap.set_root(DOOMED, Word::NULL));
        world.before_the_sweep(&mut || {
            race([&mut || world.finish_cycle(), &mut || {
                thread.inside(|heap| {
                    let new = heap.leaf('N');
                    note(if share_a_region(new, freed_first) { "reused" } else { "fresh" });
                    heap.store(heap.root(LIVE), 0, new);
                });
                world.collect(Gen0);
            }]);
        });
        world.collect(Gen1);
        thread.inside(|heap| heap.expect(heap.load(heap.expect(heap.root(LIVE), 'L'), 0), 'N'));
    })
    .covers(&["reused", "fresh"]);
}

#[test]
fn a_cell_allocated_during_a_cycle_survives_with_its_target() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let mut thread = world.attach();
        thread.inside(|heap| {
            heap.set_root(DOOMED, heap.make(Shape::Cell, 'D', &[]));
            heap.set_root(LIVE, heap.make(Shape::Cell, 'L', &[]));
        });
        world.collect(Full);
        thread.inside(|heap| heap.set_root(DOOMED, Word::NULL));
        world.collect(Background);
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| {
                let cell = heap.make(Shape::Cell, 'C', &[heap.leaf('N')]);
                note(match (heap.is_marking(), heap.generation(cell)) {
                    (true, 2) => "born old and marked",
                    (false, 2) => "born old in a swept block",
                    _ => "born young",
                });
                heap.set_root(NEW, cell);
            })
        }]);
        thread.inside(|heap| heap.expect(heap.root(NEW), 'C'));
        world.collect(Gen0);
        thread.inside(|heap| {
            heap.expect(heap.root(LIVE), 'L');
            heap.expect(heap.load(heap.root(NEW), 0), 'N');
        });
    })
    .covers(&["born old and marked", "born old in a swept block", "born young"]);
}

#[test]
fn a_lookup_never_finds_an_object_in_a_region_that_was_used_again() {
    explore(AtMost(2), || {
        // With no poison, a stale look at the region finds the dead object instead of crashing.
        let world = World::with(Config { heaps: Some(1), ..Config::default() });
        let (mut allocator, mut finder) = (world.attach(), world.attach());
        finder.inside(|heap| heap.set_root(DOOMED, heap.make(Shape::Large, 'D', &[])));
        world.collect(Full);
        let dead = allocator.inside(|heap| {
            let dead = heap.root(DOOMED);
            heap.set_root(DOOMED, Word::NULL);
            dead
        });
        world.before_the_sweep(&mut || {
            let mut sweep_and_reuse = || {
                world.finish_cycle();
                assert!(share_a_region(allocator.inside(|heap| heap.leaf('N')), dead));
            };
            race([&mut sweep_and_reuse, &mut || {
                assert_eq!(finder.inside(|heap| heap.find(dead)), None, "a freed object was found");
            }]);
        });
    });
}

/// Everything survives, until a collector with a tiny gen0 has objects born in gen2.
pub fn begin_pretenuring(thread: &mut Thread, list: Root) {
    let mut lengthen_list = || {
        thread.inside(|heap| {
            for _ in 0..10 {
                heap.set_root(list, heap.make(Shape::Medium, 'L', &[heap.root(list)]));
            }
            heap.generation(heap.root(list))
        })
    };
    assert!((0..20).any(|_| lengthen_list() == 2), "pretenuring never began");
}

#[test]
fn an_object_pretenured_during_a_cycle_survives_it() {
    explore(AtMost(1), || {
        let config = Config { heaps: Some(1), verify: true, ..Config::default() };
        let world = World::with(Config { gen0_size: Some(8 << 10), ..config });
        let (mut thread, mut racer) = (world.attach(), world.attach());
        racer.inside(|_| {});
        // With something to mark, the cycle stays open until the race.
        thread.inside(|heap| heap.set_root(LIVE, heap.leaf('L')));
        world.collect(Background);
        begin_pretenuring(&mut thread, LIVE);
        race([&mut || world.finish_cycle(), &mut || {
            racer.inside(|heap| {
                heap.set_root(NEW, heap.leaf('N'));
                let is_marked = heap.is_marking() && heap.generation(heap.root(NEW)) == 2;
                note(if is_marked { "born old and marked" } else { "born after marking" });
            })
        }]);
        racer.inside(|heap| {
            [(LIVE, 'L'), (NEW, 'N')].map(|(root, name)| heap.expect(heap.root(root), name))
        });
    })
    .covers(&["born old and marked", "born after marking"]);
}
