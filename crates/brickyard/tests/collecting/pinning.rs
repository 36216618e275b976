//! Pins hold an object in place without holding the heap around it.

use std::thread;

use brickyard::Collection::{Full, Gen0, Gen1};
use brickyard::{Gc, Pinned, Weak};

use crate::harness::*;

#[test]
fn one_pin_in_every_nursery_leaves_the_heap_bounded() {
    let (gc, mut mutator) = start(manual().verify(false));
    let mut pins = Vec::new();
    let mut peak = 0;
    for round in 0..1000u64 {
        churn(&mut mutator, 128 * KIB);
        pins.push(mutator.enter(|cx| cx.pin(cx.alloc(round))));
        churn(&mut mutator, 128 * KIB);
        gc.collect(Gen0).unwrap();
        peak = peak.max(gc.statistics().committed_bytes());
    }
    assert!(pins.iter().map(|pin| **pin).eq(0..1000));
    // A region lost to each pin would be 250 MiB.
    assert!(peak <= 16 * MIB, "{peak} bytes committed");
}

#[test]
fn an_object_stays_in_place_until_the_second_of_two_threads_unpins_it() {
    let (gc, mut mutator) = start(manual());
    churn(&mut mutator, 100 * KIB);
    let (first, weak) = mutator.enter(|cx| {
        let object = cx.alloc(42u64);
        (cx.pin(object), cx.root(Weak::new(cx, object)))
    });
    let home = Pinned::as_ptr(&first).addr();
    let mut whereabouts =
        || mutator.enter(|cx| weak.get(cx).get(cx).map(|o| (Gc::as_ptr(o).addr(), *o)));

    let second = thread::scope(|scope| {
        scope.spawn(|| gc.attach().enter(|cx| cx.pin(Pinned::get(&first, cx)))).join().unwrap()
    });
    drop(first);
    for collection in [Gen0, Gen1, Full, Full] {
        gc.collect(collection).unwrap();
        assert_eq!(whereabouts(), Some((home, 42)));
    }

    thread::spawn(move || drop(second)).join().unwrap();
    gc.collect(Full).unwrap();
    assert_eq!(whereabouts(), None);
}

#[test]
fn movable_objects_that_touch_pinned_ones_lose_no_byte() {
    let (gc, mut mutator) = start(manual());
    let mut fate = random_below(4);
    let (mut pins, mut roots) = (Vec::new(), Vec::new());
    mutator.enter(|cx| {
        for value in 0..20_000u64 {
            let object = cx.alloc(value);
            match fate() {
                0 if value < 5000 => pins.push((value, cx.pin(object))),
                1 => roots.push((value, cx.root(object))),
                _ => {}
            }
        }
    });
    for collection in [Gen0, Gen1, Full] {
        gc.collect(collection).unwrap();
        churn(&mut mutator, MIB);
        assert!(pins.iter().all(|(value, pin)| **pin == *value));
        assert!(mutator.enter(|cx| roots.iter().all(|(value, root)| *root.get(cx) == *value)));
    }
    assert!(gc.statistics().moved_bytes() > 0);
}

#[test]
fn the_gaps_between_many_pinned_objects_are_used_before_memory_runs_out() {
    const LEN: usize = 20 * MIB / KIB;
    let (_gc, mut mutator) = start(brickyard::Collector::builder().heaps(1).heap_limit(32 * MIB));
    let mut pins: Vec<_> = (0..LEN).map(|_| None).collect();
    let replaced = std::iter::repeat_with(random_below(LEN)).take(4 * LEN);
    for (made, index) in (0..LEN).chain(replaced).enumerate() {
        let Ok(bytes) = mutator.alloc_zeroed::<u8>(KIB - 16) else {
            panic!("object {made} did not fit, with {LEN} alive");
        };
        pins[index] = Some(mutator.enter(|cx| cx.pin(bytes.get(cx))));
    }
}
