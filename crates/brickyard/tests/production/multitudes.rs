//! Weak objects, finalizers, drops and handles in great numbers, alive or dying at once. No pause
//! looks at more than a few of them, and their tables count against the limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use brickyard::{
    Collection, Collector, Cx, Ephemeron, Field, Gc, Mutator, Opaque, Reason, Root, Rootable,
    Rooted, Value, ValueField, Weak,
};

use crate::harness::process::{isolated, resident_bytes};
use crate::harness::reports::Reports;
use crate::harness::*;

const COUNT: usize = 200_000;
const MOST_IN_A_PAUSE: usize = COUNT / 8;

type Table = Root<[ValueField<'static>]>;
type Tie<'gc> = Ephemeron<'gc, u64, Value<'gc>>;

static CLEANED_UP: AtomicUsize = AtomicUsize::new(0);

struct Counted;

impl Drop for Counted {
    fn drop(&mut self) {
        CLEANED_UP.fetch_add(1, Relaxed);
    }
}

fn roomy() -> (Collector, Mutator) {
    start(Collector::builder().heaps(2).heap_limit(512 * MIB).finalizer_thread(false))
}

fn in_batches(mutator: &mut Mutator, mut each: impl for<'gc> FnMut(Cx<'gc>, usize)) {
    for first in (0..COUNT).step_by(1000) {
        mutator.enter(|cx| (first..first + 1000).for_each(|index| each(cx, index)));
    }
}

fn table(mutator: &mut Mutator, item: impl for<'gc> Fn(Cx<'gc>, usize) -> Value<'gc>) -> Table {
    let table = mutator.alloc_zeroed::<ValueField>(COUNT).unwrap();
    in_batches(mutator, |cx, index| table.get(cx)[index].set(cx, item(cx, index)));
    table
}

fn numbers(mutator: &mut Mutator) -> Table {
    table(mutator, |cx, index| cx.alloc(index as u64).into())
}

fn number<'gc>(cx: Cx<'gc>, table: &Table, index: usize) -> Gc<'gc, u64> {
    table.get(cx)[index].get().downcast().unwrap()
}

/// How many of a table's weak references and ephemerons still have their targets.
fn uncleared(mutator: &mut Mutator, table: &Table) -> usize {
    let mut count = 0;
    in_batches(mutator, |cx, index| {
        let item = table.get(cx)[index].get();
        let target = match item.downcast::<Weak<u64>>() {
            Some(weak) => weak.get(cx),
            None => item.downcast::<Tie>().unwrap().get(cx).map(|(key, _)| key),
        };
        assert!(target.is_none_or(|target| *target == index as u64));
        count += usize::from(target.is_some());
    });
    count
}

/// Runs a cycle and the young collections after it, of which no pause may have much to do.
#[track_caller]
fn cycle_in_short_pauses(gc: &Collector, reports: &Reports) {
    let earlier = reports.named("gc.pause").len();
    gc.collect(Collection::Background).unwrap();
    gc.wait_for_background().unwrap();
    gc.collect(Collection::Gen1).unwrap();
    for pause in &reports.named("gc.pause")[earlier..] {
        let work = pause.number("roots_scanned") + pause.number("marked_objects");
        assert!(work <= MOST_IN_A_PAUSE, "{pause:?}");
    }
}

#[test]
fn weak_objects_are_kept_and_cleared_in_turn_beside_the_mutators() {
    isolated(|| {
        let (reports, (gc, mut mutator)) = (Reports::install(), roomy());
        let targets = numbers(&mut mutator);
        let short = table(&mut mutator, |cx, at| Weak::new(cx, number(cx, &targets, at)).into());
        let long = table(&mut mutator, |cx, at| Weak::long(cx, number(cx, &targets, at)).into());
        let ties = table(&mut mutator, |cx, at| {
            Tie::new(cx, number(cx, &targets, at), cx.alloc(0u64).into()).into()
        });
        in_batches(&mut mutator, |cx, at| cx.add_finalizer(number(cx, &targets, at), |_, _| {}));
        gc.collect(Collection::Full).unwrap();
        let mut after_a_cycle = || {
            cycle_in_short_pauses(&gc, &reports);
            (
                [&short, &long, &ties].map(|table| uncleared(&mut mutator, table)),
                gc.run_finalizers(),
            )
        };
        assert_eq!(after_a_cycle(), ([COUNT; 3], 0));
        drop(targets);
        assert_eq!(after_a_cycle(), ([0, COUNT, COUNT], COUNT));
        assert_eq!(after_a_cycle(), ([0; 3], 0));
    });
}

#[test]
fn a_chain_of_ephemerons_is_followed_beside_the_mutators() {
    isolated(|| {
        let (reports, (gc, mut mutator)) = (Reports::install(), roomy());
        let keys = numbers(&mut mutator);
        // Each key keeps the one before it, against the order in which they are found.
        let ties = table(&mut mutator, |cx, at| {
            let before = number(cx, &keys, at.saturating_sub(1));
            Tie::new(cx, number(cx, &keys, at), before.into()).into()
        });
        let middle = mutator.enter(|cx| cx.root(number(cx, &keys, COUNT / 2)));
        gc.collect(Collection::Full).unwrap();
        drop(keys);
        cycle_in_short_pauses(&gc, &reports);
        assert_eq!(uncleared(&mut mutator, &ties), COUNT / 2 + 1);
        drop(middle);
        cycle_in_short_pauses(&gc, &reports);
        assert_eq!(uncleared(&mut mutator, &ties), 0);
    });
}

#[test]
fn old_values_that_die_at_once_are_copied_out_by_the_sweep() {
    isolated(|| {
        let (reports, (gc, mut mutator)) = (Reports::install(), roomy());
        let values = table(&mut mutator, |cx, _| {
            let value = cx.alloc(Opaque(Counted));
            cx.declare_external(value, 10);
            value.into()
        });
        gc.collect(Collection::Full).unwrap();
        in_batches(&mut mutator, |cx, at| values.get(cx)[at & !1].set(cx, Value::NULL));
        cycle_in_short_pauses(&gc, &reports);
        gc.run_finalizers();
        let external = gc.statistics().external_bytes();
        assert_eq!((CLEANED_UP.load(Relaxed), external), (COUNT / 2, 10 * COUNT / 2));
        drop((values, mutator, gc));
        assert_eq!(CLEANED_UP.load(Relaxed), COUNT);
    });
}

#[test]
fn old_handles_are_scanned_beside_the_mutators_and_may_change_meanwhile() {
    isolated(|| {
        let (reports, (gc, mut mutator)) = (Reports::install(), roomy());
        let mut handles = Vec::new();
        in_batches(&mut mutator, |cx, at| handles.push(cx.root(cx.alloc(at as u64))));
        gc.collect(Collection::Full).unwrap();
        cycle_in_short_pauses(&gc, &reports);

        // Each object moves to a table that counts as marked, and its handle is changed or dropped.
        gc.collect(Collection::Background).unwrap();
        let moved = mutator.alloc_zeroed::<Field<u64>>(COUNT).unwrap();
        let mut changed = Vec::new();
        in_batches(&mut mutator, |cx, at| {
            let handle = handles.pop().unwrap();
            moved.get(cx)[at].set(cx, Some(handle.get(cx)));
            if at % 2 == 0 {
                handle.set(cx, cx.alloc(0u64));
                changed.push(handle);
            }
        });
        gc.wait_for_background().unwrap();
        let _over_what_was_freed = list(&mut mutator, COUNT as u64);
        tenure(&gc);
        in_batches(&mut mutator, |cx, at| {
            assert_eq!(*moved.get(cx)[at].get().unwrap(), (COUNT - 1 - at) as u64);
        });
    });
}

#[test]
fn old_rooted_values_are_scanned_beside_the_mutators_and_may_change_or_go_meanwhile() {
    isolated(|| {
        let (reports, (gc, mut mutator)) = (Reports::install(), roomy());
        let mut values: Vec<Rooted<Vec<Gc<u64>>>> = Vec::new();
        in_batches(&mut mutator, |cx, at| values.push(cx.rooted(vec![cx.alloc(at as u64)])));
        gc.collect(Collection::Full).unwrap();
        cycle_in_short_pauses(&gc, &reports);

        // Each object moves to a table that counts as marked, and its value is changed or dropped.
        gc.collect(Collection::Background).unwrap();
        let moved = mutator.alloc_zeroed::<Field<u64>>(COUNT).unwrap();
        in_batches(&mut mutator, |cx, at| moved.get(cx)[at].set(cx, Some(values[at].get(cx)[0])));
        values.truncate(COUNT / 2);
        in_batches(&mut mutator, |cx, at| values[at / 2].get_mut(cx)[0] = cx.alloc(at as u64));
        gc.wait_for_background().unwrap();
        let _over_what_was_freed = list(&mut mutator, COUNT as u64);
        tenure(&gc);
        in_batches(&mut mutator, |cx, at| {
            assert_eq!(*moved.get(cx)[at].get().unwrap(), at as u64);
            assert_eq!(*values[at / 2].get(cx)[0], at as u64 | 1);
        });
    });
}

#[test]
fn a_rooted_value_that_can_change_unannounced_is_scanned_by_every_collection() {
    #[derive(Rootable)]
    enum Holder<'gc> {
        Own(Option<Box<Field<'gc, u64>>>),
        Shared(Arc<[Field<'gc, u64>]>),
    }
    let (gc, mut mutator) = start(manual());
    let holders: [Rooted<Holder>; 2] = mutator.enter(|cx| {
        let own = Holder::Own(Some(Box::new(Field::empty())));
        [own, Holder::Shared(Arc::new([Field::empty()]))].map(|holder| cx.rooted(holder))
    });
    fn field<'a, 'gc>(holder: &'a Holder<'gc>) -> &'a Field<'gc, u64> {
        match holder {
            Holder::Own(own) => own.as_ref().unwrap(),
            Holder::Shared(shared) => &shared[0],
        }
    }
    for holder in &holders {
        tenure(&gc);
        mutator.enter(|cx| field(holder.get(cx)).set(cx, Some(cx.alloc(7u64))));
        gc.collect(Collection::Gen0).unwrap();
        mutator.enter(|cx| assert_eq!(*field(holder.get(cx)).get().unwrap(), 7));
    }
}

#[test]
fn a_scopes_old_handles_are_scanned_beside_the_mutators_and_may_go_meanwhile() {
    isolated(|| {
        let (reports, (gc, mut mutator)) = (Reports::install(), roomy());
        let moved = mutator.alloc_zeroed::<Field<u64>>(COUNT).unwrap();
        mutator.scope(|s| {
            let mut handles = Vec::new();
            for at in 0..COUNT {
                handles
                    .push(Some(s.allocate(|s, cx| Ok(s.hold(cx.try_alloc(at as u64)?))).unwrap()));
            }
            s.outside(|| {
                gc.collect(Collection::Full).unwrap();
                cycle_in_short_pauses(&gc, &reports);
                gc.collect(Collection::Background).unwrap();
            });
            for at in (0..COUNT).step_by(2) {
                let handle = handles[at].take().unwrap();
                moved.get(s.cx())[at].set(s.cx(), Some(handle.get(s)));
                if at % 128 == 0 { s.outside(|| drop(handle)) } else { drop(handle) }
            }
            s.outside(|| gc.wait_for_background()).unwrap();
            // These take the slots that were freed.
            for at in (0..COUNT).step_by(2) {
                handles[at] =
                    Some(s.allocate(|s, cx| Ok(s.hold(cx.try_alloc(at as u64)?))).unwrap());
            }
            s.outside(|| tenure(&gc));
            for (at, handle) in handles.iter().flatten().enumerate() {
                assert_eq!(*handle.get(s), at as u64);
                assert!(moved.get(s.cx())[at].get().is_none_or(|number| *number == at as u64));
            }
        });
    });
}

#[test]
fn new_hooks_and_handles_bring_the_young_collection_forward() {
    isolated(|| {
        let reports = Reports::install();
        let goal = Duration::from_millis(1);
        let (gc, mut mutator) = start(manual().verify(false).pause_goal(goal));
        let (old, mut handles) = (mutator.enter(|cx| cx.root(cx.alloc(0u64))), Vec::new());
        in_batches(&mut mutator, |cx, _| _ = cx.alloc(Opaque(Counted)));
        in_batches(&mut mutator, |cx, _| cx.add_finalizer(old.get(cx), |_, _| {}));
        in_batches(&mut mutator, |cx, _| handles.push(cx.root(old.get(cx))));
        in_batches(&mut mutator, |cx, at| handles[at].set(cx, old.get(cx)));
        gc.collect(Collection::Gen1).unwrap();
        assert!(gc.statistics().pauses_for(Reason::Allocation) >= 8);
        for pause in reports.named("gc.pause") {
            assert!(pause.number("roots_scanned") <= COUNT / 4, "{pause:?}");
        }
    });
}

#[test]
fn handles_and_finalizers_count_against_the_limit() {
    const LIMIT: usize = 16 * MIB;
    isolated(|| {
        let (mut handles, before) = (Vec::with_capacity(LIMIT / 8), resident_bytes());
        for has_finalizers in [false, true] {
            let (_gc, mut mutator) = start(Collector::builder().heaps(1).heap_limit(LIMIT));
            let mut add = |cx: Cx<'_>| {
                let object = cx.try_alloc(0u64)?;
                handles.push(cx.root(object));
                if has_finalizers {
                    cx.add_finalizer(object, |_, _| {});
                }
                Ok(())
            };
            while mutator.enter_retrying(|cx| (0..100).try_for_each(|_| add(cx))).is_ok() {}
            let each = if has_finalizers { 32 + 48 } else { 32 };
            let bytes = handles.len() * each;
            assert!((LIMIT / 2..LIMIT * 9 / 8).contains(&bytes), "{} objects", handles.len());
            let grown = resident_bytes() - before - size_of_val(&handles[..]);
            assert!(grown < LIMIT * 3 / 2, "{grown} bytes are resident");
            handles.clear();
            assert!(mutator.alloc_zeroed::<u8>(LIMIT / 2).is_ok());
        }
    });
}
