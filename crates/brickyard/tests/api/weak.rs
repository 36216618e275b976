//! Weak references, ephemerons and the weak map.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use brickyard::{Collection, Collector, Ephemeron, Field, Gc, Value, Weak, WeakMap};

use crate::support::*;

#[test]
fn a_weak_reference_follows_a_live_target_and_forgets_a_dead_one() {
    for collection in [Collection::Gen0, Collection::Gen1, Collection::Full, Collection::Background]
    {
        let (gc, mut mutator) = start();
        let (_live, weaks) = mutator.enter(|cx| {
            let (dead, live) = (node(cx, 1), node(cx, 2));
            let weaks = [dead, live].map(|target| [Weak::new(cx, target), Weak::long(cx, target)]);
            (cx.root(live), cx.root(cx.alloc(weaks)))
        });
        gc.collect(collection).unwrap();
        gc.wait_for_background().unwrap();
        let seen = mutator.enter(|cx| {
            weaks.get(cx).map(|pair| pair.map(|weak| weak.get(cx).map(|node| node.value)))
        });
        assert_eq!(seen, [[None; 2], [Some(2); 2]], "{collection:?}");
    }
}

#[test]
fn a_long_weak_reference_outlasts_finalization_and_a_short_one_does_not() {
    let (gc, mut mutator) = start();
    let weaks = mutator.enter(|cx| {
        let target = node(cx, 1);
        cx.add_finalizer(target, |_, _| {});
        cx.root(cx.alloc([Weak::new(cx, target), Weak::long(cx, target)]))
    });
    let mut alive = || mutator.enter(|cx| weaks.get(cx).map(|weak| weak.get(cx).is_some()));
    full(&gc);
    assert_eq!(alive(), [false, true]);
    assert_eq!(gc.run_finalizers(), 1);
    full(&gc);
    assert_eq!(alive(), [false, false]);
}

#[test]
fn a_short_weak_reference_that_only_a_finalizable_object_reaches_is_cleared_like_any_other() {
    for collection in [Collection::Gen0, Collection::Full, Collection::Background] {
        let (gc, mut mutator) = start();
        let (report, reports) = std::sync::mpsc::channel();
        let (_live, owner) = mutator.enter(|cx| {
            let [live, revived, dead] = [0, 1, 2].map(|value| node(cx, value));
            let weak = |target| [Weak::new(cx, target), Weak::long(cx, target)];
            let owner = cx.alloc((revived, [live, revived, dead].map(weak)));
            cx.add_finalizer(owner, move |mutator, owner| {
                let seen = mutator.enter(|cx| {
                    owner.get(cx).1.map(|pair| pair.map(|weak| weak.get(cx).is_some()))
                });
                report.send(seen).unwrap();
            });
            (cx.root(live), (cx.root(owner), cx.root(dead)))
        });
        if collection == Collection::Background {
            full(&gc);
        }
        drop(owner);
        gc.collect(collection).unwrap();
        gc.wait_for_background().unwrap();
        gc.run_finalizers();
        assert_eq!(
            reports.try_recv(),
            Ok([[true; 2], [false, true], [false; 2]]),
            "{collection:?}"
        );
    }
}

/// Quadratic work would be billions of steps here.
#[test]
fn a_long_chain_of_ephemerons_takes_linear_work_in_either_order() {
    const LINKS: usize = 100_000;
    for reversed in [false, true] {
        let (gc, mut mutator) = start();
        let (first, links) = mutator.enter(|cx| {
            let keys: Vec<_> = (0..=LINKS).map(|_| cx.alloc(())).collect();
            let links = cx.alloc_array(LINKS, |index| {
                let index = if reversed { LINKS - 1 - index } else { index };
                Ephemeron::new(cx, keys[index], keys[index + 1])
            });
            (cx.root(keys[0]), cx.root(links))
        });
        let mut intact = || {
            mutator.enter(|cx| links.get(cx).iter().filter(|link| link.get(cx).is_some()).count())
        };
        full(&gc);
        let statistics = gc.statistics();
        let work = statistics.roots_scanned() + statistics.marked_objects();
        assert!(work < 10 * LINKS as u64, "{work} steps");
        assert_eq!(intact(), LINKS);
        drop(first);
        full(&gc);
        assert_eq!(intact(), 0);
    }
}

#[test]
fn a_weak_map_entry_goes_with_its_key_even_if_its_value_points_at_it() {
    for collection in [Collection::Gen0, Collection::Full, Collection::Background] {
        let (gc, mut mutator) = start();
        let (map, kept) = mutator.enter(|cx| {
            let map = cx.alloc(WeakMap::new());
            let keys: Vec<_> = (0..100).map(|value| node(cx, value)).collect();
            for &key in &keys {
                map.insert(cx, key, cx.alloc(Node { value: 1000, next: Field::new(Some(key)) }));
            }
            (cx.root(map), cx.root(cx.alloc_slice(&keys[..10])))
        });
        gc.collect(collection).unwrap();
        gc.wait_for_background().unwrap();
        mutator.enter(|cx| {
            let (map, kept) = (map.get(cx), kept.get(cx));
            assert_eq!((map.count(cx), map.entries(cx).len()), (10, 10), "{collection:?}");
            for &key in kept.iter() {
                assert!(Gc::ptr_eq(map.get(cx, key).unwrap().next.get().unwrap(), key));
            }
            assert_eq!(map.insert(cx, kept[0], node(cx, 7)).unwrap().value, 1000);
            assert_eq!(map.remove(cx, kept[0]).unwrap().value, 7);
            assert!(map.get(cx, kept[0]).is_none());
        });
    }
}

#[test]
fn a_weak_map_of_short_lived_keys_stays_small() {
    let (gc, mut mutator) = start_with(builder().gen0_size(64 << 10));
    let map = mutator.enter(|cx| cx.root(cx.alloc(WeakMap::<u64, Value>::new())));
    for key in 0..50_000 {
        mutator.enter(|cx| _ = map.get(cx).insert(cx, cx.alloc(key), Value::NULL));
    }
    full(&gc);
    let live = gc.statistics().live_bytes();
    assert!(live < 1 << 20, "{live} bytes");
}

#[test]
fn old_roots_weak_references_and_finalizers_add_no_work_to_gen0() {
    let gen0_work = |gc: &Collector| {
        let work = || gc.statistics().roots_scanned() + gc.statistics().marked_objects();
        let before = work();
        gc.collect(Collection::Gen0).unwrap();
        work() - before
    };
    let (gc, mut mutator) = start();
    let roots: Vec<_> = mutator.enter(|cx| {
        let make = |_| {
            let target = cx.alloc(String::new());
            cx.add_finalizer(target, |_, _| {});
            cx.declare_external(target, 1);
            cx.root(cx.alloc((target, Weak::new(cx, target), Ephemeron::new(cx, target, target))))
        };
        (0..30_000).map(make).collect()
    });
    assert!(gen0_work(&gc) > roots.len() as u64 || gc.statistics().pauses().count() > 1);
    full(&gc);
    full(&gc);
    mutator.enter(litter);
    assert_eq!(gen0_work(&gc), 0);
}

#[test]
fn upgrading_during_background_collection_gives_nothing_or_a_valid_object() {
    const TARGETS: usize = 2000;
    let (gc, mut mutator) = start();
    for _round in 0..8 {
        let (targets, weaks, upgraded) = mutator.enter(|cx| {
            let targets = cx.alloc_array(TARGETS, |index| cx.alloc(node(cx, index as u64)));
            let weaks = cx.alloc_array(TARGETS, |index| Weak::new(cx, targets[index]));
            let upgraded = cx.alloc_array(TARGETS, |_| Field::<Gc<Node>>::empty());
            (cx.root(targets), cx.root(weaks), cx.root(upgraded))
        });
        full(&gc);
        full(&gc);
        drop(targets);
        let done = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| {
                gc.collect(Collection::Background).unwrap();
                gc.wait_for_background().unwrap();
                done.store(true, Ordering::SeqCst);
            });
            // Each target is dropped again a lap later, so that some are always dying.
            for step in (0..).take_while(|_| !done.load(Ordering::SeqCst)) {
                mutator.enter(|cx| {
                    let (index, upgraded) = (step % TARGETS, upgraded.get(cx));
                    upgraded[index].set(cx, weaks.get(cx)[index].get(cx));
                    upgraded[(index + TARGETS / 2) % TARGETS].set(cx, None);
                });
            }
        });
        gc.collect(Collection::Gen0).unwrap();
        mutator.enter(|cx| {
            for (index, field) in upgraded.get(cx).iter().enumerate() {
                let Some(target) = field.get() else { continue };
                assert_eq!(target.value, index as u64);
                assert!(Gc::ptr_eq(weaks.get(cx)[index].get(cx).unwrap(), target));
            }
        });
    }
}
