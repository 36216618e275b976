//! Ambiguous words in the heap: blocks of each scan and size, in young collections and in cycles.

use crate::holders::race_gen0_then_gen1;
use crate::snapshot::{race_the_cycle, with_a_cycle};
use crate::sweeping::begin_pretenuring;
use crate::world::{EVACUATION, Inside, Root, Shape, Thread, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_tests::collector::Collection::{Background, Full, Gen0, Gen1};
use loom_tests::config::{Config, Mover};
use loom_tests::memory::WORD;
use loom_tests::object::{Scan, Word};

const HOLDER: Root = Root(1);
const KEPT: Root = Root(2);
const LIST: Root = Root(3);

/// The sizes of a block with no header, of one in a cell and of one in a run.
const BARE: usize = 64;
const IN_A_CELL: usize = 4000;
const IN_A_RUN: usize = 130_000;

/// An odd word, which no precise slot would take for a reference.
fn into(object: Word) -> Word {
    Word::new(object.get() + 1)
}

fn target_of(heap: &Inside, holder: Word, slot: usize) -> Word {
    heap.expect(Word::new(heap.load(holder, slot).get() - 1), 'N')
}

fn write(heap: &Inside, scan: Scan, slot: usize, word: Word) {
    match scan {
        Scan::Conservative => heap.store(heap.root(HOLDER), slot, word),
        _ => heap.store_without_barrier(heap.root(HOLDER), slot, word),
    }
}

/// The target cannot be followed to a new address, so it must also stay where it is.
fn follow_to_gen2(world: &World, thread: &mut Thread, slot: usize) {
    let age = |heap: &Inside| heap.generation(target_of(heap, heap.root(HOLDER), slot));
    while let youngest @ ..2 = thread.inside(age) {
        world.collect(if youngest == 0 { Gen0 } else { Gen1 });
    }
}

/// A small target is pinned, and so demoted; a large one ages as usual.
fn store_into(scan: Scan, bytes: usize) {
    let slot = bytes / WORD - 1;
    for mover in [Mover::Plugs, EVACUATION] {
        for (generation, collection, shape) in
            [(1, Gen0, Shape::Large), (2, Full, Shape::Large), (2, Full, Shape::Small)]
        {
            explore(AtMost(1), move || {
                let world = World::moving(1, mover);
                let mut thread = world.attach();
                thread.inside(|heap| heap.set_root(HOLDER, heap.untyped(bytes, scan)));
                while thread.inside(|heap| heap.generation(heap.root(HOLDER))) < generation {
                    world.collect(collection);
                }
                race_gen0_then_gen1(&world, &mut thread, |heap| {
                    // With nothing that could move, a collection would not evacuate.
                    heap.set_root(KEPT, heap.leaf('K'));
                    write(heap, scan, slot, into(heap.make(shape, 'N', &[])));
                });
                follow_to_gen2(&world, &mut thread, slot);
            });
        }
    }
}

#[test]
fn a_bare_block() {
    store_into(Scan::Conservative, BARE);
}

#[test]
fn a_block_in_a_cell() {
    store_into(Scan::Conservative, IN_A_CELL);
}

#[test]
fn a_block_in_a_run() {
    store_into(Scan::Conservative, IN_A_RUN);
}

#[test]
fn blocks_with_no_barrier() {
    for scan in [Scan::Unbarriered, Scan::Custom] {
        [BARE, IN_A_CELL].into_iter().for_each(|bytes| store_into(scan, bytes));
    }
}

#[test]
fn a_bare_block_that_is_born_old_is_initialised_with_no_barrier() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let mut thread = world.attach();
        thread.inside(|heap| heap.set_root(KEPT, heap.untyped(BARE, Scan::Conservative)));
        world.collect(Full);
        race_gen0_then_gen1(&world, &mut thread, |heap| {
            heap.set_root(HOLDER, heap.untyped(BARE, Scan::Conservative));
            assert_eq!(heap.generation(heap.root(HOLDER)), 2);
            heap.store_without_barrier(heap.root(HOLDER), 0, into(heap.leaf('N')));
        });
        follow_to_gen2(&world, &mut thread, 0);
    });
}

/// A stray word points at the cell while it is free, so the marker looks at the slab as it is lent.
#[test]
fn a_bare_block_that_is_born_during_a_cycle_survives_it() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let (mut thread, _) = with_a_cycle(&world, |heap| {
            let holder = heap.untyped(BARE, Scan::Conservative);
            heap.store(holder, 0, Word::new(holder.get() + BARE as u64));
            heap.set_root(HOLDER, holder);
        });
        race_the_cycle(&world, &mut thread, |heap| {
            let blocks = [(); 2].map(|()| heap.untyped(BARE, Scan::Conservative));
            heap.set_root(KEPT, blocks[1]);
        });
        thread.inside(|heap| assert_eq!(heap.load(heap.root(KEPT), 0), Word::NULL, "it was freed"));
    })
    .covers(&["shading", "plain"]);
}

/// With the verifier, the first cycle reads the blocks that have a barrier. Without it they are few enough
/// for the snapshot to list their targets, as it does for all others.
#[test]
fn no_kind_of_block_hides_a_target() {
    let kinds = [(Scan::Conservative, true), (Scan::Conservative, false)];
    for (scan, verify) in kinds.into_iter().chain([(Scan::Unbarriered, true), (Scan::Custom, true)])
    {
        for bytes in [BARE, IN_A_CELL] {
            explore(AtMost(1), move || {
                let world = World::with(Config { heaps: Some(1), verify, ..Config::default() });
                let (mut thread, _) = with_a_cycle(&world, |heap| {
                    heap.set_root(HOLDER, heap.untyped(bytes, scan));
                    write(heap, scan, 0, into(heap.make(Shape::Large, 'N', &[])));
                });
                race_the_cycle(&world, &mut thread, |heap| {
                    heap.set_root(KEPT, target_of(heap, heap.root(HOLDER), 0));
                    write(heap, scan, 0, Word::NULL);
                });
                let found = thread.inside(|heap| heap.find(heap.root(KEPT)));
                assert!(found.is_some(), "object N was freed while reachable");
            })
            .covers(&["shading", "plain"]);
        }
    }
}

/// Stray words point just past the newest object, where no header has been written.
#[test]
fn words_are_looked_up_beside_a_thread_that_allocates_in_gen2() {
    explore(AtMost(1), || {
        let config = Config { heaps: Some(1), verify: true, ..Config::default() };
        let world = World::with(Config { gen0_size: Some(8 << 10), ..config });
        let mut thread = world.attach();
        thread.inside(|heap| {
            heap.set_root(HOLDER, heap.untyped(BARE, Scan::Conservative));
            heap.store(heap.root(HOLDER), 0, into(heap.leaf('N')));
        });
        world.collect(Background);
        begin_pretenuring(&mut thread, LIST);
        race_the_cycle(&world, &mut thread, |heap| {
            let new = heap.leaf('S');
            note(format_args!("gen{}", heap.generation(new)));
            for beyond in [100, 200] {
                heap.store(heap.root(HOLDER), 1, Word::new(new.get() + beyond));
            }
        });
        thread.inside(|heap| target_of(heap, heap.root(HOLDER), 0));
    })
    .covers(&["shading", "plain", "gen2"]);
}

/// A young block has no cards, so it has to be read before anything is copied.
#[test]
fn a_young_block_keeps_a_rooted_target_from_being_evacuated() {
    explore(AtMost(1), || {
        let world = World::moving(1, EVACUATION);
        let mut thread = world.attach();
        thread.inside(|heap| {
            heap.set_root(HOLDER, heap.untyped(BARE, Scan::Conservative));
            heap.set_root(LIST, heap.leaf('N'));
            heap.store(heap.root(HOLDER), 0, into(heap.root(LIST)));
        });
        race([&mut || world.collect(Gen0)]);
        thread.inside(|heap| assert_eq!(target_of(heap, heap.root(HOLDER), 0), heap.root(LIST)));
    });
}
