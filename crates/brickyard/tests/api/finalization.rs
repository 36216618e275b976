//! Finalizers, drops and memory outside the heap.

use std::sync::mpsc::channel;

use brickyard::{Collection, Field, Opaque};

use crate::support::*;

#[test]
fn the_finalizers_of_a_dead_cycle_see_intact_neighbours_once_each() {
    for collection in [Collection::Gen0, Collection::Full, Collection::Background] {
        let (gc, mut mutator) = start();
        let (report, reports) = channel();
        mutator.enter(|cx| {
            litter(cx);
            let ring = [0, 1, 2].map(|value| node(cx, value));
            for (index, &member) in ring.iter().enumerate() {
                member.next.set(cx, Some(ring[(index + 1) % 3]));
                let report = report.clone();
                cx.add_finalizer(member, move |mutator, member| {
                    let next = mutator.enter(|cx| member.get(cx).next.get().unwrap().value);
                    report.send((index, next)).unwrap();
                });
            }
        });
        gc.collect(collection).unwrap();
        gc.wait_for_background().unwrap();
        assert_eq!(gc.statistics().finalizer_backlog(), 3, "{collection:?}");
        collect_every_way(&gc);
        assert_eq!(gc.run_finalizers(), 3);
        collect_every_way(&gc);
        assert_eq!((gc.run_finalizers(), gc.statistics().finalizer_backlog()), (0, 0));
        let mut seen: Vec<_> = reports.try_iter().collect();
        seen.sort_unstable();
        assert_eq!(seen, [(0, 1), (1, 2), (2, 0)]);
    }
}

#[test]
fn a_finalizer_may_keep_its_object_which_is_dropped_only_afterwards() {
    let (gc, mut mutator) = start();
    let (drops, (keep, kept)) = (Counter::default(), channel());
    mutator.enter(|cx| {
        let object = cx.alloc((String::from("back"), drops.on_drop()));
        cx.add_finalizer(object, move |_, object| keep.send(object).unwrap());
    });
    for _ in 0..2 {
        collect_every_way(&gc);
        gc.run_finalizers();
    }
    let object = kept.try_recv().unwrap();
    assert_eq!((mutator.enter(|cx| object.get(cx).0.clone()), drops.get()), ("back".into(), 0));
    drop(object);
    full(&gc);
    gc.run_finalizers();
    assert_eq!(drops.get(), 1);
}

#[test]
fn a_blocked_finalizer_stops_no_collection_and_the_backlog_can_be_drained() {
    let (gc, mut mutator) = start_with(builder().finalizer_thread(true));
    let ((started, has_started), (release, released)) = (channel(), channel::<()>());
    mutator.enter(|cx| {
        cx.add_finalizer(node(cx, 0), move |_, _| {
            started.send(()).unwrap();
            released.recv().unwrap();
        });
    });
    full(&gc);
    has_started.recv().unwrap();
    let finalized = Counter::default();
    mutator.enter(|cx| {
        for finalized in vec![finalized.clone(); 10] {
            cx.add_finalizer(node(cx, 0), move |_, _| finalized.bump());
        }
    });
    collect_every_way(&gc);
    assert_eq!(gc.statistics().finalizer_backlog(), 11);
    assert_eq!((gc.run_finalizers(), finalized.get()), (10, 10));
    release.send(()).unwrap();
}

#[test]
fn a_panicking_finalizer_or_drop_does_not_stop_the_others() {
    #[derive(brickyard::Trace)]
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("in a drop");
        }
    }

    let (gc, mut mutator) = start_with(builder().finalizer_thread(true));
    let (report, reports) = channel();
    for round in 0..3 {
        let report = report.clone();
        mutator.enter(|cx| {
            cx.alloc(Bomb);
            cx.add_finalizer(node(cx, 0), |mutator, _| mutator.enter(|_| panic!("in a finalizer")));
            cx.add_finalizer(node(cx, 0), move |_, _| report.send(round).unwrap());
        });
        full(&gc);
        assert_eq!(reports.recv(), Ok(round));
    }
}

#[test]
fn a_finalizer_that_swaps_its_mutator_away_harms_nothing() {
    let (gc, mut mutator) = start();
    let (report, reports) = channel();
    mutator.enter(|cx| {
        for value in 0..3 {
            let report = report.clone();
            cx.add_finalizer(node(cx, value), move |mutator, node| {
                report.send(mutator.enter(|cx| node.get(cx).value)).unwrap();
                *mutator = start().1;
            });
        }
    });
    full(&gc);
    assert_eq!((gc.run_finalizers(), reports.try_iter().sum::<u64>()), (3, 3));
}

#[test]
fn owned_values_are_dropped_once_and_at_the_latest_with_the_collector() {
    let (gc, mut mutator) = start();
    let drops = Counter::default();
    let mut five_drops = || {
        mutator.enter(|cx| {
            litter(cx);
            let headed = cx.alloc_headed(drops.on_drop(), 2, |_| drops.on_drop());
            let record = cx.alloc((drops.on_drop(), Field::new(Some(headed))));
            cx.root(cx.alloc_fixed((drops.on_drop(), record)))
        })
    };
    let (young, old, _last) = (five_drops(), five_drops(), five_drops());
    drop(young);
    gc.collect(Collection::Gen0).unwrap();
    assert_eq!(drops.get(), 0, "nothing is dropped in the pause");
    gc.run_finalizers();
    assert_eq!(drops.get(), 5);
    collect_every_way(&gc);
    drop(old);
    gc.collect(Collection::Background).unwrap();
    gc.wait_for_background().unwrap();
    gc.run_finalizers();
    assert_eq!(drops.get(), 10);
    drop((gc, mutator));
    assert_eq!(drops.get(), 15);
}

#[test]
fn declared_memory_brings_collections_forward_and_stays_bounded() {
    const EACH: usize = 10_000_000;
    let (gc, mut mutator) = start_with(builder().verify(false).finalizer_thread(true));
    let mut peak = 0;
    for _ in 0..10_000 {
        mutator.enter(|cx| cx.declare_external(node(cx, 0), EACH));
        peak = peak.max(gc.statistics().external_bytes());
    }
    assert!((EACH..=50 * EACH).contains(&peak), "{peak} bytes");
    gc.collect(Collection::Gen0).unwrap();
    while gc.statistics().finalizer_backlog() > 0 {
        std::thread::yield_now();
    }
    assert_eq!(gc.statistics().external_bytes(), 0);
}

/// Panics when dropped, with a payload that has one life fewer.
struct Cascade(u8);

impl Drop for Cascade {
    fn drop(&mut self) {
        if let Some(lives) = self.0.checked_sub(1) {
            std::panic::panic_any(Self(lives));
        }
    }
}

#[test]
fn a_panic_whose_payload_panics_stops_no_other_finalizer_or_drop() {
    let (gc, mut mutator) = start();
    let drops = Counter::default();
    mutator.enter(|cx| {
        for _ in 0..2 {
            cx.alloc(Opaque(Cascade(2)));
            cx.alloc(drops.on_drop());
            cx.add_finalizer(node(cx, 0), |_, _| drop(Cascade(2)));
        }
    });
    full(&gc);
    assert_eq!(gc.run_finalizers(), 6);
    assert_eq!((drops.get(), gc.statistics().finalizer_backlog()), (2, 0));
}

#[test]
fn a_panic_in_what_a_finalizer_captured_loses_no_drop_at_the_collectors_end() {
    let (gc, mut mutator) = start();
    let drops = Counter::default();
    mutator.enter(|cx| {
        let captured = Cascade(1);
        cx.add_finalizer(node(cx, 0), move |_, _| drop(captured));
        cx.alloc(drops.on_drop());
    });
    drop((mutator, gc));
    assert_eq!(drops.get(), 1);
}
