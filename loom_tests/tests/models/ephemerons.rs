//! Ephemerons that workers follow together in a pause, and that mutators change and chain.

use crate::world::{EVACUATION, Inside, Root, Shape, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_tests::collector::Collection::{Background, Full, Gen0};
use loom_tests::collector::Ephemeron;
use loom_tests::config::Mover;
use loom_tests::key_index::KeyIndex;
use loom_tests::memory::REGION_SIZE;
use loom_tests::object::Word;
use loom_tests::report::Phase;
use loom_tests::weak_object::WeakObject;

const TABLE: Root = Root(1);
const KEY: Root = Root(2);
const KEPT: Root = Root(3);

/// Adds an entry to the chain in the table's first field.
fn push(heap: &Inside, key: Word, value: Word) -> Word {
    let entry = heap.linked_ephemeron(key, value);
    // SAFETY: we are inside, the field holds only such entries, and this one is new.
    unsafe { heap.entry(entry).push(heap.slot(heap.root(TABLE), 0)) };
    entry
}

fn entries<'a>(heap: &'a Inside) -> Vec<Ephemeron<'a>> {
    // SAFETY: we are inside, and the field holds only such entries.
    let first = unsafe { Ephemeron::first(heap.local(), heap.slot(heap.root(TABLE), 0)) };
    std::iter::successors(first, |entry| entry.next()).collect()
}

fn values(heap: &Inside) -> Vec<Word> {
    entries(heap).into_iter().map(|entry| heap.value_of(entry.object().into())).collect()
}

#[test]
fn two_marking_workers_wake_ephemerons() {
    wake_together(Mover::Plugs);
}

#[test]
fn two_evacuating_workers_wake_ephemerons() {
    wake_together(EVACUATION);
}

#[test]
fn two_workers_wake_ephemerons_with_one_region_to_copy_to() {
    wake_together(Mover::Evacuation { allowance: REGION_SIZE });
}

/// The third and later keys are reached only once their ephemerons are in the index, through values
/// that are work enough to call the helper.
fn wake_together(mover: Mover) {
    explore(AtMost(1), move || {
        let world = World::moving(2, mover);
        let mut thread = world.attach();
        thread.inside(|heap| {
            heap.set_root(TABLE, heap.leaf('T'));
            let keys = [(); 5].map(|()| heap.leaf('K'));
            let large = |key| heap.make(Shape::Large, 'H', &[key]);
            heap.set_root(KEY, keys[0]);
            push(heap, keys[4], heap.leaf('D'));
            push(heap, keys[3], heap.leaf('C'));
            push(heap, keys[2], heap.leaf('B'));
            push(heap, keys[2], heap.leaf('A'));
            let holders = [large(keys[2]), large(keys[3]), large(keys[2])];
            push(heap, keys[1], heap.make(Shape::Small, 'W', &holders));
            push(heap, keys[0], heap.make(Shape::Small, 'V', &[keys[1]]));
        });
        let mut record = None;
        race([&mut || record = Some(world.record(Gen0))]);
        let helper = &record.unwrap().workers[1];
        if helper.marked_bytes != 0 && helper.intervals.iter().any(|it| it.phase == Phase::Weak) {
            note("the helper won a claim");
        }
        thread.inside(|heap| {
            let values = values(heap);
            assert_eq!(values.len(), 5, "the wrong entries were cleared");
            values
                .into_iter()
                .zip("VWABC".chars())
                .for_each(|(it, name)| _ = heap.expect(it, name));
        });
    })
    .covers(&["the helper won a claim"]);
}

#[test]
fn two_workers_index_neighbouring_keys_and_lose_neither() {
    explore(AtMost(3), || {
        let world = World::new(1);
        world.attach().inside(|heap| {
            let keys = [heap.leaf('K'), heap.leaf('L')];
            let entries = keys.map(|key| heap.entry(heap.linked_ephemeron(key, Word::NULL)));
            // SAFETY: they are live, and nothing moves while we are inside.
            let [first, second] = entries.map(|entry| unsafe { WeakObject::new(entry.object()) });
            let index = KeyIndex::new(1);
            race([&mut || index.insert(first), &mut || index.insert(second)]);
            let mut restored = Vec::new();
            index
                .into_leaves()
                .for_each(|leaf| leaf.restore(|entry| restored.push(entry.key().get())));
            restored.sort_unstable();
            assert_eq!(restored, keys.map(Word::get), "an ephemeron fell out of the index");
        });
    });
}

#[test]
fn a_push_is_not_lost_to_another_or_to_an_unlinking() {
    explore(AtMost(3), || {
        let world = World::new(1);
        let (mut one, mut other) = (world.attach(), world.attach());
        one.inside(|heap| {
            heap.set_root(TABLE, heap.leaf('T'));
            heap.set_root(KEY, heap.leaf('K'));
            let all = ['A', 'B', 'C'].map(|name| push(heap, heap.root(KEY), heap.leaf(name)));
            all[1..].iter().for_each(|&entry| heap.entry(entry).clear());
        });
        let add = |heap: &Inside| _ = push(heap, heap.root(KEY), heap.leaf('N'));
        race([&mut || one.inside(add), &mut || other.inside(add)]);
        one.inside(|heap| {
            let values = values(heap);
            assert_eq!(values.len(), 3, "an entry was lost");
            values.into_iter().zip("NNA".chars()).for_each(|(it, name)| _ = heap.expect(it, name));
        });
    });
}

#[test]
fn an_ephemeron_that_is_cleared_while_it_is_given_a_value_holds_none() {
    explore(AtMost(3), || {
        let world = World::new(1);
        let (mut one, mut other) = (world.attach(), world.attach());
        one.inside(|heap| {
            heap.set_root(KEPT, heap.linked_ephemeron(heap.leaf('K'), heap.leaf('V')))
        });
        race([&mut || one.inside(|heap| heap.entry(heap.root(KEPT)).clear()), &mut || {
            other.inside(|heap| {
                // SAFETY: the value is live.
                let old = unsafe { heap.entry(heap.root(KEPT)).swap_value(heap.leaf('W')) };
                note(if old.is_some() { "in time" } else { "too late" });
            })
        }]);
        let left = one.inside(|heap| heap.value_of(heap.root(KEPT)));
        assert_eq!(left, Word::NULL, "a cleared ephemeron has a value");
    })
    .covers(&["in time", "too late"]);
}

#[test]
fn a_swap_beside_a_cycle_gives_nothing_or_a_live_value() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let mut thread = world.attach();
        thread.inside(|heap| {
            heap.set_root(KEY, heap.leaf('K'));
            heap.set_root(TABLE, heap.linked_ephemeron(heap.root(KEY), heap.leaf('V')));
        });
        world.collect(Full);
        thread.inside(|heap| heap.set_root(KEY, Word::NULL));
        world.collect(Background);
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| {
                // SAFETY: the value is live.
                let old = unsafe { heap.entry(heap.root(TABLE)).swap_value(heap.leaf('W')) };
                note(if old.is_some() { "in time" } else { "too late" });
                heap.set_root(KEPT, old.unwrap_or(Word::NULL));
            })
        }]);
        thread.inside(|heap| {
            assert_eq!(heap.value_of(heap.root(TABLE)), Word::NULL, "a dead key has a value");
            assert!(heap.root(KEPT) == Word::NULL || heap.is_intact(heap.root(KEPT), 'V'));
        });
    })
    .covers(&["in time", "too late"]);
}

#[test]
fn unlinking_beside_a_cycle_hides_no_entry_from_the_marker() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let mut thread = world.attach();
        thread.inside(|heap| {
            heap.set_root(TABLE, heap.leaf('T'));
            heap.set_root(KEY, heap.leaf('K'));
            let all = ['A', 'B'].map(|name| push(heap, heap.root(KEY), heap.leaf(name)));
            heap.entry(all[1]).clear();
        });
        world.collect(Full);
        world.collect(Background);
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| assert_eq!(entries(heap).len(), 1))
        }]);
        thread.inside(|heap| heap.expect(values(heap)[0], 'A'));
    });
}

#[test]
fn one_worker_follows_a_chain_of_ephemerons_in_any_order() {
    for (mover, order) in
        [(Mover::Plugs, [0, 1, 2]), (EVACUATION, [2, 1, 0]), (EVACUATION, [1, 2, 0])]
    {
        explore(AtMost(1), move || {
            let (world, [table, key]) = (World::moving(1, mover), [Root(1), Root(2)]);
            let mut thread = world.attach();
            thread.inside(|heap| {
                let keys = ['A', 'B', 'C', 'D'].map(|name| heap.leaf(name));
                let links = order.map(|link| heap.ephemeron(keys[link], keys[link + 1]));
                heap.set_root(table, heap.make(Shape::Small, 'T', &links));
                heap.set_root(key, keys[0]);
            });
            race([&mut || world.collect(Gen0)]);
            thread.inside(|heap| {
                for (slot, link) in order.into_iter().enumerate() {
                    let value = heap.load(heap.load(heap.root(table), slot), 1);
                    heap.expect(value, ['B', 'C', 'D'][link]);
                }
            });
        });
    }
}
