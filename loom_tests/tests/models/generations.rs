//! References from an old object to young ones, through whole collections.

use crate::world::{EVACUATION, Root, Thread, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race, run_on_core};
use loom_tests::collector::Collection::{Full, Gen0, Gen1};
use loom_tests::config::Mover;
use loom_tests::object::Word;

const OLD: Root = Root(1);

fn with_an_old_object(world: &World) -> Thread<'_> {
    let mut thread = world.attach();
    thread.inside(|heap| heap.set_root(OLD, heap.leaf('O')));
    world.collect(Full);
    thread
}

/// Collects until Old's targets are in gen2. They must survive, and the card must last exactly as
/// long as it is needed.
fn follow_to_gen2(world: &World, thread: &mut Thread, names: &[char]) {
    loop {
        let youngest = thread.inside(|heap| {
            let old = heap.expect(heap.root(OLD), 'O');
            let targets = names.iter().enumerate();
            let targets = targets.map(|(index, &name)| heap.expect(heap.load(old, index), name));
            let youngest = targets.map(|target| heap.generation(target)).min().unwrap();
            if youngest == 2 {
                assert!(!heap.has_card(old, 0), "the card outlived its young targets");
            } else {
                assert!(heap.has_card(old, 0), "no card for a target in gen{youngest}");
            }
            youngest
        });
        match youngest {
            0 => world.collect(Gen0),
            1 => world.collect(Gen1),
            _ => return,
        }
    }
}

/// Notes how many of the racing collections a field's target has been through.
fn note_age(thread: &mut Thread, index: usize) {
    thread.inside(|heap| {
        note(format_args!("gen{}", heap.generation(heap.load(heap.root(OLD), index))));
    });
}

fn collect_gen0_then_gen1(world: &World) {
    world.collect(Gen0);
    world.collect(Gen1);
}

#[test]
fn a_young_target_survives_gen0_then_gen1() {
    store_a_young_target(Mover::Plugs);
}

#[test]
fn an_evacuated_target_survives_gen0_then_gen1() {
    store_a_young_target(EVACUATION);
}

fn store_a_young_target(mover: Mover) {
    explore(AtMost(if mover == Mover::Plugs { 4 } else { 3 }), move || {
        let world = World::moving(1, mover);
        let mut thread = with_an_old_object(&world);
        race([&mut || collect_gen0_then_gen1(&world), &mut || {
            thread.inside(|heap| heap.store(heap.root(OLD), 0, heap.leaf('N')));
        }]);
        note_age(&mut thread, 0);
        follow_to_gen2(&world, &mut thread, &['N']);
    })
    .covers(&["gen0", "gen1", "gen2"]);
}

#[test]
fn one_card_serves_targets_of_different_ages() {
    explore(AtMost(4), || {
        let world = World::new(1);
        let mut thread = with_an_old_object(&world);
        thread.inside(|heap| heap.store(heap.root(OLD), 0, heap.leaf('A')));
        race([&mut || collect_gen0_then_gen1(&world), &mut || {
            thread.inside(|heap| heap.swap(heap.root(OLD), 1, heap.leaf('B')));
            thread.inside(|heap| {
                assert!(heap.compare_exchange(heap.root(OLD), 2, Word::NULL, heap.leaf('C')));
            });
        }]);
        note_age(&mut thread, 2);
        follow_to_gen2(&world, &mut thread, &['A', 'B', 'C']);
    })
    .covers(&["gen0", "gen1", "gen2"]);
}

#[test]
fn a_target_in_another_heap_survives_gen0_then_gen1() {
    explore(AtMost(4), || {
        let world = World::new(2);
        let mut thread = with_an_old_object(&world);
        race([&mut || collect_gen0_then_gen1(&world), &mut || {
            run_on_core(1);
            thread.inside(|heap| {
                let (old, new) = (heap.root(OLD), heap.leaf('N'));
                assert_eq!((heap.heap_of(old), heap.heap_of(new)), (0, 1));
                heap.store(old, 0, new);
            });
        }]);
        note_age(&mut thread, 0);
        follow_to_gen2(&world, &mut thread, &['N']);
    })
    .covers(&["gen0", "gen1", "gen2"]);
}
