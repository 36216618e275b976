//! Scopes and their handles.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use brickyard::{Collection, Collector, Gc, Local, OutOfMemory, Rootable, Scope, Weak};

use crate::support::*;

type Held<'s> = Local<'s, Dynamic<'static>>;

fn collect(s: &mut Scope, gc: &Collector) {
    s.outside(|| collect_every_way(gc));
}

/// Fails at the bottom, with a value that each frame passes up across further collections.
fn descend<'s>(s: &mut Scope<'s>, depth: u64) -> Result<Held<'s>, Held<'s>> {
    let mine = s.allocate(|s, cx| Ok(s.hold(Dynamic::nth(cx, depth)))).unwrap();
    let before = mine.get(s).describe();
    (0..20).for_each(|_| litter(s.cx()));
    if depth == 1 {
        return Err(mine);
    }
    let below = descend(s, depth - 1);
    (0..20).for_each(|_| litter(s.cx()));
    s.safepoint();
    assert_eq!(mine.get(s).describe(), before);
    below?;
    Ok(mine)
}

#[test]
fn a_recursion_collects_at_every_depth_and_its_error_carries_a_value() {
    let (gc, mut mutator) = start_with(builder().stress(true));
    let thrown = mutator.scope(|s| descend(s, 300).unwrap_err().get(s).describe());
    assert_eq!(thrown, "text 1");
    assert!(gc.statistics().pauses().count() > 300);
}

#[test]
fn a_handle_keeps_its_value_until_it_is_dropped_in_any_order() {
    let (gc, mut mutator) = start();
    mutator.scope(|s| {
        let make = |n| {
            let object = s.cx().alloc(n);
            (Some(s.hold(object)), s.hold(Weak::new(s.cx(), object)))
        };
        let mut all: Vec<_> = (0..3000_u64).map(make).collect();
        let stays = |n| n < 1000 && scrambled(n).is_multiple_of(2);
        (0..).zip(&mut all).filter(|(n, _)| !stays(*n)).for_each(|(_, pair)| pair.0 = None);
        collect(s, &gc);
        for (n, (strong, weak)) in (0..).zip(&all) {
            let expected = stays(n).then_some(n);
            assert_eq!(strong.as_ref().map(|strong| *strong.get(s)), expected);
            assert_eq!(weak.get(s).get(s.cx()).map(|object| *object), expected);
        }
    });
}

#[test]
fn handles_that_are_gone_leave_nothing_for_later_pauses_and_the_rest_stay() {
    let (gc, mut mutator) = start();
    mutator.scope(|s| {
        let mut all: Vec<_> = (0..10_000_u64).map(|n| s.hold(s.cx().alloc(n))).collect();
        all.retain(|held| held.get(s).is_multiple_of(1000));
        collect(s, &gc);
        all.extend((10..5000_u64).map(|n| s.hold(s.cx().alloc(n * 1000))));
        collect(s, &gc);
        assert!(all.iter().map(|held| *held.get(s)).eq((0..5000).map(|n| n * 1000)));
    });
}

#[test]
fn a_handle_holds_large_and_owning_values_and_drops_each_once() {
    #[derive(Rootable)]
    struct Owning<'gc>(Vec<Gc<'gc, u64>>, CountsDrop);

    let ((gc, mut mutator), drops) = (start(), Counter::default());
    mutator.scope(|s| {
        litter(s.cx());
        let large = s.hold([1_u64, 2, 3, 4, 5, 6, 7].map(|n| s.cx().alloc(n)));
        let vector = s.hold(vec![s.cx().alloc_str("kept")]);
        let small = s.hold(Owning(vec![s.cx().alloc(1)], drops.on_drop()));
        let boxed = s.hold((Owning(Vec::new(), drops.on_drop()), [0_u128; 9]));
        let (large, vector) = s.outside(move || (large.clone(), vector.clone()));
        collect(s, &gc);
        assert_eq!(large.get(s).map(|n| *n), [1, 2, 3, 4, 5, 6, 7]);
        assert_eq!((&*vector.get(s)[0], drops.get()), ("kept", 0));
        drop((small, boxed));
        assert_eq!(drops.get(), 2);
    });
    assert_eq!(drops.get(), 2);
}

#[test]
fn handles_can_be_dropped_outside_while_another_thread_collects() {
    let ((gc, mut mutator), done) = (start(), AtomicBool::new(false));
    thread::scope(|threads| {
        threads.spawn(|| {
            while !done.load(Relaxed) {
                gc.collect(Collection::Gen1).unwrap();
                thread::yield_now();
            }
        });
        mutator.scope(|s| {
            let kept = s.hold(s.cx().alloc_str("kept"));
            while gc.statistics().pauses().count() < 200 {
                let make = |n| (s.hold(vec![s.cx().alloc(n); 50]), s.hold(s.cx().alloc(n)));
                let doomed: Vec<_> = (0..50_u64).map(make).collect();
                s.outside(|| drop(doomed));
            }
            done.store(true, Relaxed);
            assert_eq!(&*kept.get(s), "kept");
        });
    });
}

#[test]
fn allocation_collects_when_it_must_and_fails_only_when_the_heap_is_full() {
    let (_gc, mut mutator) = start_with(builder().heap_limit(16 << 20).verify(false));
    fn buffer<'s>(
        s: &mut Scope<'s>,
        size: usize,
    ) -> Result<Local<'s, Gc<'static, [u8]>>, OutOfMemory> {
        s.allocate(|s, cx| Ok(s.hold(cx.try_alloc_slice(&vec![7_u8; size])?)))
    }
    mutator.scope(|s| {
        // No two fit at once.
        (0..10).for_each(|_| assert_eq!(buffer(s, 9 << 20).unwrap().get(s).len(), 9 << 20));
        let all: Vec<_> = std::iter::from_fn(|| buffer(s, 10_000).ok()).collect();
        assert!(all.len() * 10_000 > 12 << 20, "only {} fitted", all.len());
        drop(all);
        assert!(buffer(s, 9 << 20).is_ok());
    });
}

#[test]
fn a_scope_that_polls_or_waits_outside_holds_up_no_other_thread() {
    let ((gc, mut mutator), done, gate) = (start(), AtomicBool::new(false), Mutex::new(()));
    let shared = mutator.enter(|cx| cx.root(node(cx, 7)));
    let (closed, started) = (gate.lock().unwrap(), std::sync::Barrier::new(3));
    thread::scope(|threads| {
        for blocks in [false, true] {
            let (gc, shared, done, gate, started) = (&gc, &shared, &done, &gate, &started);
            threads.spawn(move || {
                gc.attach().scope(|s| {
                    let held = s.hold(shared.get(s.cx()));
                    started.wait();
                    if blocks {
                        s.outside(|| drop(gate.lock()));
                    }
                    while !done.load(Relaxed) {
                        s.safepoint();
                    }
                    assert_eq!(held.get(s).next.get().unwrap().value, 8);
                })
            });
        }
        started.wait();
        mutator.enter(|cx| shared.get(cx).next.set(cx, Some(node(cx, 8))));
        collect_every_way(&gc);
        done.store(true, Relaxed);
        drop(closed);
    });
}

#[test]
fn a_panic_leaves_the_scope_and_the_collector_usable() {
    let (gc, mut mutator) = start();
    mutator.scope(|s| {
        let kept = s.hold(s.cx().alloc(5_u64));
        assert_eq!(panic_message(|| s.outside(|| panic!("outside"))), "outside");
        assert_eq!(gc.collect(Collection::Full), Err(brickyard::Error::InsideHeap));
        collect(s, &gc);
        assert_eq!(*kept.get(s), 5);
        std::mem::forget(kept);
    });
    assert_eq!(panic_message(|| mutator.scope(|_| panic!("inside"))), "inside");
    collect_every_way(&gc);
    assert_eq!(mutator.scope(|s| s.hold(1_u8).get(s)), 1);
}

#[test]
fn a_thread_reaches_the_scopes_of_one_collector_at_a_time() {
    let ((_, mut first), (_, mut second)) = (start(), start());
    first.scope(|s| {
        assert!(panic_message(|| second.scope(|_| {})).contains("this thread is in a scope"));
        assert_eq!(s.outside(|| second.scope(|inner| inner.hold(2_u8).get(inner))), 2);
        assert!(panic_message(|| second.scope(|_| {})).contains("this thread is in a scope"));
    });
}

#[test]
fn a_scope_within_another_moves_none_of_its_objects() {
    let (gc, mut mutator) = start_with(builder().stress(true));
    mutator.scope(|outer| {
        let (unrooted, pauses) = (node(outer.cx(), 7), gc.statistics().pauses().count());
        gc.attach().scope(|inner| assert!(descend(inner, 50).is_err()));
        assert_eq!((unrooted.value, gc.statistics().pauses().count()), (7, pauses));
    });
}

#[test]
fn a_scope_within_an_entry_moves_none_of_its_objects() {
    let (gc, mut outer) = start_with(builder().heap_limit(8 << 20).stress(true));
    let mut inner = gc.attach();
    outer.enter(|cx| {
        let (unrooted, pauses) = (node(cx, 7), gc.statistics().pauses().count());
        inner.scope(|s| while s.allocate(|_, cx| cx.try_alloc([0_u8; 9999]).map(drop)).is_ok() {});
        assert_eq!((unrooted.value, gc.statistics().pauses().count()), (7, pauses));
    });
}
