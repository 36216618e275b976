//! The heap's vector and maps, against the standard library's and under sharing.

use std::collections::HashMap;
use std::sync::Barrier;
use std::thread;

use brickyard::{Gc, GcMap, GcVec, OutOfMemory, Value, WeakSet};

use crate::support::*;

#[test]
fn the_vector_agrees_with_vec() {
    let (gc, mut mutator) = start_with(builder().gen0_size(16 << 10));
    let vector = mutator.enter(|cx| cx.root(cx.alloc(GcVec::<Gc<u64>>::new())));
    let mut model = Vec::new();
    for step in 0..10_000 {
        mutator.enter(|cx| {
            let (vector, index) = (vector.get(cx), scrambled(!step) as usize % (model.len() + 2));
            match scrambled(step) % 1000 {
                0 => {
                    vector.truncate(cx, index);
                    model.truncate(index);
                }
                1..200 => assert_eq!(vector.pop(cx).map(|item| *item), model.pop()),
                200..400 if index < model.len() => {
                    vector.set(cx, index, cx.alloc(step));
                    model[index] = step;
                }
                _ => {
                    vector.push(cx, cx.alloc(step));
                    model.push(step);
                }
            }
            assert_eq!(vector.get(index).as_deref(), model.get(index));
            assert_eq!(vector.len(), model.len());
        });
    }
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let vector = vector.get(cx);
        assert!(
            panic_message(|| vector.set(cx, model.len(), cx.alloc(0))).contains("out of bounds")
        );
        assert!(vector.to_vec().iter().map(|item| **item).eq(model));
        vector.truncate(cx, 0);
        assert!(vector.is_empty() && vector.pop(cx).is_none());
    });
}

#[test]
fn the_map_agrees_with_hash_map() {
    let (gc, mut mutator) = start_with(builder().gen0_size(64 << 10));
    let map = mutator.enter(|cx| cx.root(cx.alloc(GcMap::<Gc<str>, Gc<u64>, _>::by_content())));
    let mut model = HashMap::new();
    for step in 0..10_000 {
        let name = (scrambled(!step) % 500).to_string();
        mutator.enter(|cx| {
            let (map, key, value) = (map.get(cx), cx.alloc_str(&name), cx.alloc(step));
            assert_eq!(map.find(&name).as_deref(), model.get(&name));
            let (ours, theirs) = match scrambled(step) % 4 {
                0 => (map.remove(cx, key), model.remove(&name)),
                1 => (map.insert(cx, key, value), model.insert(name, step)),
                2 => (map.get(cx, key), model.get(&name).copied()),
                _ => (
                    Some(map.get_or_insert(cx, key, value)),
                    Some(*model.entry(name).or_insert(step)),
                ),
            };
            assert_eq!((ours.map(|value| *value), map.len()), (theirs, model.len()));
        });
    }
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let map = map.get(cx);
        let entries = map.entries().into_iter().map(|(key, value)| (key.to_string(), *value));
        assert_eq!(entries.collect::<HashMap<_, _>>(), model);
        map.clear(cx);
        assert!(map.is_empty() && map.find("1").is_none());
    });
}

#[test]
fn identity_keys_are_found_after_moving_twice() {
    const KEYS: usize = 100_000;
    // The nursery holds it all, so that only the two explicit collections move anything.
    let (gc, mut mutator) = start_with(builder().gen0_size(64 << 20).verify(false));
    let (map, keys, spacers) = mutator.enter(|cx| {
        let map = cx.alloc(GcMap::new());
        let spacers = cx.alloc(GcVec::new());
        let keys = cx.alloc_array(KEYS, |index| {
            cx.alloc([0_u64; 8]);
            spacers.push(cx, cx.alloc([0_u64; 4]));
            let key = cx.alloc(());
            map.insert(cx, key, Value::from(index as i32));
            key
        });
        (cx.root(map), cx.root(keys), cx.root(spacers))
    });
    let mut addresses = || {
        mutator.enter(|cx| {
            let (map, keys) = (map.get(cx), keys.get(cx));
            assert!((0..).zip(&*keys).all(|(index, &key)| map.get(cx, key) == Some(index.into())));
            keys.iter().map(|&key| Gc::as_ptr(key).addr()).collect::<Vec<_>>()
        })
    };
    let born = addresses();
    full(&gc);
    let once = addresses();
    drop(spacers);
    full(&gc);
    for (before, after) in [(&born, &once), (&once, &addresses())] {
        let moved = before.iter().zip(after).filter(|(before, after)| before != after).count();
        assert!(moved > KEYS * 9 / 10, "only {moved} keys moved");
    }
}

#[test]
fn racing_first_hashes_agree() {
    let (gc, mut mutator) = start();
    let objects = mutator.enter(|cx| cx.root(cx.alloc_array(20_000, |_| cx.alloc(()))));
    let together = Barrier::new(2);
    let hash_all = || {
        let mut mutator = gc.attach();
        together.wait();
        mutator
            .enter(|cx| objects.get(cx).iter().map(|&it| cx.identity_hash(it)).collect::<Vec<_>>())
    };
    let (theirs, mut ours) = thread::scope(|scope| {
        let other = scope.spawn(hash_all);
        let ours = hash_all();
        (other.join().unwrap(), ours)
    });
    assert_eq!(ours, theirs);
    ours.sort_unstable();
    ours.dedup();
    assert!(ours.len() > 19_000, "only {} distinct hashes", ours.len());
}

#[test]
fn threads_share_a_vector_and_a_map() {
    let (gc, mut mutator) = start_with(builder().gen0_size(64 << 10));
    let shared = mutator
        .enter(|cx| cx.root(cx.alloc((GcVec::<Gc<i32>>::new(), GcMap::<Value, Gc<i32>>::new()))));
    let work = || {
        let mut mutator = gc.attach();
        for n in 0..3000 {
            mutator.enter(|cx| {
                let (vector, map) = Gc::as_ref(shared.get(cx));
                vector.push(cx, map.get_or_insert(cx, n.into(), cx.alloc(n)));
                vector.push(cx, vector.pop(cx).unwrap());
            });
        }
    };
    thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(work)));
    mutator.enter(|cx| {
        let (vector, map) = Gc::as_ref(shared.get(cx));
        let mut items = vector.to_vec();
        assert!(items.iter().all(|&item| Gc::ptr_eq(item, map.get(cx, (*item).into()).unwrap())));
        items.sort_by_key(|item| **item);
        assert!(items.iter().map(|item| **item).eq((0..3000).flat_map(|n| [n; 3])));
    });
}

#[test]
fn growth_that_runs_out_of_memory_changes_nothing() {
    let (_gc, mut mutator) = start_with(builder().heap_limit(8 << 20));
    mutator.enter(|cx| {
        let (vector, map) = (GcVec::new(), GcMap::<Value, Value>::new());
        let inserted =
            (0..).take_while(|&n| map.try_insert(cx, n.into(), n.into()).is_ok()).count();
        let pushed = (0..).take_while(|&n| vector.try_push(cx, Value::from(n)).is_ok()).count();
        assert_eq!(map.try_insert(cx, (inserted as i32).into(), Value::NULL), Err(OutOfMemory));
        assert_eq!((map.len(), vector.len()), (inserted, pushed));
        assert!((0..inserted as i32).all(|n| map.get(cx, n.into()) == Some(n.into())));
        assert!(vector.to_vec().into_iter().eq((0..pushed as i32).map(Value::from)));
    });
}

#[test]
fn a_key_that_panics_leaves_the_map_usable() {
    #[derive(brickyard::Trace, Eq)]
    struct Touchy(bool);
    impl std::hash::Hash for Touchy {
        fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
    }
    impl PartialEq for Touchy {
        fn eq(&self, other: &Self) -> bool {
            assert!(!self.0 && !other.0, "touched");
            true
        }
    }

    start().1.enter(|cx| {
        let map = GcMap::<_, Value, _>::by_content();
        map.insert(cx, cx.alloc(Touchy(false)), 1.into());
        assert_eq!(panic_message(|| map.insert(cx, cx.alloc(Touchy(true)), 2.into())), "touched");
        assert_eq!((map.find(&Touchy(false)), map.len()), (Some(1.into()), 1));
    });
}

#[test]
fn a_weak_set_keeps_only_the_members_that_are_in_use() {
    let (gc, mut mutator) = start();
    let (set, kept) = mutator.enter(|cx| {
        let set = cx.alloc(WeakSet::<str>::new());
        let all: Vec<_> = (0..1000).map(|n| set.intern(cx, cx.alloc_str(&n.to_string()))).collect();
        (cx.root(set), cx.root(all[7]))
    });
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let set = set.get(cx);
        assert_eq!(set.count(cx), 1);
        assert!(Gc::ptr_eq(set.intern(cx, cx.alloc_str("7")), kept.get(cx)));
        assert!(set.find(cx, "8").is_none());
        let again = set.intern(cx, cx.alloc_str("8"));
        assert!(Gc::ptr_eq(set.find(cx, "8").unwrap(), again));
    });
}

#[test]
fn racing_threads_intern_the_same_objects() {
    let (gc, mut mutator) = start_with(builder().gen0_size(16 << 10));
    let set = mutator.enter(|cx| cx.root(cx.alloc(WeakSet::<u64>::new())));
    let intern_all = || {
        let mut mutator = gc.attach();
        let intern = |n| mutator.enter(|cx| cx.root(set.get(cx).intern(cx, cx.alloc(n))));
        (0..2000).map(intern).collect::<Vec<_>>()
    };
    let (ours, theirs) = thread::scope(|scope| {
        let other = scope.spawn(intern_all);
        (intern_all(), other.join().unwrap())
    });
    mutator.enter(|cx| {
        assert!(ours.iter().zip(&theirs).all(|(a, b)| Gc::ptr_eq(a.get(cx), b.get(cx))));
        assert_eq!(set.get(cx).count(cx), 2000);
    });
}
