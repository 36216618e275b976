//! A reference to a young object from every kind of holder, made in every way, through gen0 and gen1.

use crate::bodies::*;
use crate::world::{EVACUATION, Inside, NO_ROOM, PIN, Root, Thread, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_tests::collector::Collection::{Full, Gen0, Gen1};
use loom_tests::config::Mover;
use loom_tests::memory::REGION_SIZE;
use loom_tests::object::Word;

const HOLDER: Root = Root(1);
const KEPT: Root = Root(2);
const OVER_TWO_CARDS: usize = 40;

/// Collects until the target is in gen2. It must survive, under a card exactly while it is younger.
fn follow_to_gen2(world: &World, thread: &mut Thread, slot: usize) {
    loop {
        let [holder, target] = thread.inside(|heap| {
            let holder = heap.root(HOLDER);
            let target = heap.expect(heap.load(holder, slot), 'N');
            let ages = [holder, target].map(|object| heap.generation(object));
            let needs_card = ages[1] < ages[0];
            assert!(heap.has_card(holder, slot) || !needs_card, "no card, in generations {ages:?}");
            assert!(!heap.has_card(holder, slot) || ages != [2, 2], "the card outlived its need");
            ages
        });
        match holder.min(target) {
            0 => world.collect(Gen0),
            1 => world.collect(Gen1),
            _ => return,
        }
    }
}

pub fn race_gen0_then_gen1(world: &World, thread: &mut Thread, work: impl Fn(&Inside) + Sync) {
    race([&mut || [Gen0, Gen1].into_iter().for_each(|what| world.collect(what)), &mut || {
        thread.inside(&work)
    }]);
}

/// The holder starts in gen1, so that it passes a target that it is given between the two
/// collections, and then in gen2.
fn store_into(body: Body, way: Way) {
    for mover in [Mover::Plugs, EVACUATION, NO_ROOM] {
        for (generation, collection) in [(1, Gen0), (2, Full)] {
            explore(AtMost(1), move || {
                let world = World::moving(1, mover);
                let mut thread = world.attach();
                thread.inside(|heap| heap.set_root(HOLDER, body.make(heap, Word::NULL)));
                while thread.inside(|heap| heap.generation(heap.root(HOLDER))) < generation {
                    world.collect(collection);
                }
                race_gen0_then_gen1(&world, &mut thread, |heap| {
                    way.write(heap, heap.root(HOLDER), body.slot, heap.leaf('N'));
                });
                thread
                    .inside(|heap| note(heap.generation(heap.load(heap.root(HOLDER), body.slot))));
                follow_to_gen2(&world, &mut thread, body.slot);
            })
            .covers(&["0", "1", "2"]);
        }
    }
}

/// The target is pinned, and stays in gen0 while a holder that was born with it goes on to gen1.
fn leave_behind(slot: usize, make: fn(&Inside, Word) -> Word) {
    for mover in [Mover::Plugs, EVACUATION] {
        explore(AtMost(1), move || {
            let world = World::moving(1, mover);
            let mut thread = world.attach();
            thread.inside(|heap| {
                heap.set_root(PIN, heap.leaf('N'));
                heap.set_root(HOLDER, make(heap, heap.root(PIN)));
            });
            world.collect(Gen0);
            thread.inside(|heap| {
                assert_eq!([HOLDER, PIN].map(|root| heap.generation(heap.root(root))), [1, 0]);
            });
            race_gen0_then_gen1(&world, &mut thread, |heap| heap.set_root(PIN, Word::NULL));
            follow_to_gen2(&world, &mut thread, slot);
        });
    }
}

fn keep(heap: &Inside, object: Word) -> Word {
    heap.set_root(KEPT, object);
    object
}

macro_rules! models {
    ($($name:ident: $model:expr;)*) => {$(
        #[test]
        fn $name() {
            $model
        }
    )*};
}

models! {
    a_record: store_into(RECORD, Way::Store);
    a_wide_record: store_into(WIDE_RECORD, Way::Store);
    a_visited_record: store_into(VISITED_RECORD, Way::Store);
    an_arrays_head: store_into(ARRAY_HEAD, Way::Store);
    a_short_array: store_into(SHORT_ARRAY, Way::Store);
    a_long_array: store_into(LONG_ARRAY, Way::Store);
    an_arrays_last_item: store_into(LAST_ITEM, Way::Store);
    a_small_cell: store_into(SMALL_CELL, Way::Store);
    the_start_of_a_small_cell: store_into(START_OF_A_CELL, Way::Store);
    an_array_in_a_cell: store_into(ARRAY_IN_A_CELL, Way::Store);
    a_large_record: store_into(LARGE_RECORD, Way::Store);
    a_large_array: store_into(LARGE_ARRAY, Way::Store);

    by_swapping: store_into(RECORD, Way::Swap);
    by_comparing_and_swapping: store_into(RECORD, Way::CompareExchange);
    by_filling: store_into(LONG_ARRAY, Way::Fill(OVER_TWO_CARDS));
    by_copying: store_into(LONG_ARRAY, Way::Copy(OVER_TWO_CARDS));

    a_record_that_leaves_its_target_behind: leave_behind(0, |heap, it| RECORD.make(heap, it));
    a_large_array_that_leaves_its_target_behind:
        leave_behind(LARGE_ARRAY.slot, |heap, it| LARGE_ARRAY.make(heap, it));
    a_short_weak_reference: leave_behind(0, |heap, it| heap.weak(keep(heap, it)));
    a_long_weak_reference: leave_behind(0, |heap, it| heap.long_weak(keep(heap, it)));
    an_ephemerons_key: leave_behind(0, |heap, it| heap.ephemeron(keep(heap, it), heap.leaf('V')));
    an_ephemerons_value: leave_behind(1, |heap, it| heap.ephemeron(keep(heap, heap.leaf('K')), it));
}

/// A full collection takes every card, and needs one again only for what a last resort demotes.
#[test]
fn holders_of_what_a_last_resort_demotes() {
    for body in [RECORD, LARGE_ARRAY] {
        explore(AtMost(1), move || {
            let world = World::new(1);
            let mut thread = world.attach();
            thread.inside(|heap| {
                heap.set_root(PIN, heap.leaf('N'));
                heap.set_root(HOLDER, body.make(heap, heap.root(PIN)));
            });
            world.collect(Full);
            let all = world.collector.settings().heap_limit / 100 * 95 - REGION_SIZE / 2;
            race([&mut || _ = world.collector.make_room(all), &mut || {
                thread.inside(|heap| heap.set_root(PIN, Word::NULL))
            }]);
            thread.inside(|heap| note(heap.generation(heap.load(heap.root(HOLDER), body.slot))));
            follow_to_gen2(&world, &mut thread, body.slot);
        })
        .covers(&["0", "2"]);
    }
}

/// The other models store only new objects.
#[test]
fn a_target_of_any_age() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let mut thread = world.attach();
        thread.inside(|heap| heap.set_root(HOLDER, RECORD.make(heap, Word::NULL)));
        world.collect(Full);
        thread.inside(|heap| heap.set_root(KEPT, heap.leaf('N')));
        race_gen0_then_gen1(&world, &mut thread, |heap| {
            note(heap.generation(heap.root(KEPT)));
            heap.store(heap.root(HOLDER), 0, heap.root(KEPT));
            heap.set_root(KEPT, Word::NULL);
        });
        follow_to_gen2(&world, &mut thread, 0);
    })
    .covers(&["0", "1", "2"]);
}

/// The target slides to where another object was, so a slot that is updated twice goes on to that one.
#[test]
fn a_full_collection_updates_each_slot_of_a_fixed_holder_once() {
    for body in [SMALL_CELL, ARRAY_IN_A_CELL, LARGE_RECORD, LARGE_ARRAY] {
        explore(AtMost(1), move || {
            let world = World::new(1);
            let mut thread = world.attach();
            thread.inside(|heap| {
                heap.leaf('G');
                keep(heap, heap.leaf('K'));
                heap.leaf('G');
                heap.set_root(HOLDER, body.make(heap, heap.leaf('N')));
            });
            race([&mut || world.collect(Full)]);
            thread.inside(|heap| heap.expect(heap.load(heap.root(HOLDER), body.slot), 'N'));
        });
    }
}
