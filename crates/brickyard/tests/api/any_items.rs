//! Collections of enums, integers and owning values, and the traits that let them be derived.

use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use brickyard::{ByContent, Gc, GcMap, GcVec, OutOfMemory, Trace, WeakMap, WeakSet};

use crate::support::*;

#[test]
fn a_vector_of_enums_agrees_with_vec_across_its_pages() {
    let (gc, mut mutator) = start_with(builder().gen0_size(64 << 10));
    let vector = mutator.enter(|cx| cx.root(cx.alloc(GcVec::<Dynamic>::new())));
    let mut model = Vec::new();
    for step in 0..1500 {
        mutator.enter(|cx| {
            let (vector, item) = (vector.get(cx), Dynamic::nth(cx, step));
            let index = scrambled(!step) as usize % (model.len() + 1);
            match scrambled(step) % 100 {
                0 => {
                    vector.truncate(cx, index);
                    model.truncate(index);
                }
                1..8 => {
                    vector.extend(cx, vector.iter().rev().take(300));
                    model.extend(model.iter().rev().take(300).cloned().collect::<Vec<_>>());
                }
                8..30 => {
                    let expected = (index < model.len()).then(|| model.remove(index));
                    assert_eq!(vector.remove(cx, index).map(Dynamic::describe), expected);
                }
                30..50 => assert_eq!(vector.pop(cx).map(Dynamic::describe), model.pop()),
                _ => {
                    vector.insert(cx, index, item);
                    model.insert(index, item.describe());
                }
            }
            assert_eq!(vector.get(index).map(Dynamic::describe).as_ref(), model.get(index));
            assert_eq!((vector.len(), vector.get(usize::MAX)), (model.len(), None));
        });
    }
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let vector = vector.get(cx);
        let beyond = || vector.insert(cx, model.len() + 1, Dynamic::Nil);
        assert!(panic_message(beyond).contains("out of bounds"));
        assert!(model.len() > 512 && vector.iter().map(Dynamic::describe).eq(model));
    });
}

#[test]
fn a_map_from_integers_to_enums_agrees_with_hash_map_at_every_size() {
    let (gc, mut mutator) = start_with(builder().gen0_size(256 << 10));
    for keys in [4, 8, 12, 3000] {
        let map = mutator.enter(|cx| cx.root(cx.alloc(GcMap::<i64, Dynamic>::new())));
        let mut model = HashMap::new();
        for step in 0..1000 + keys * 3 {
            mutator.enter(|cx| {
                let (map, value) = (map.get(cx), Dynamic::nth(cx, step));
                let key = ((scrambled(!step) % keys) as i64 - 2) << 40;
                let (ours, theirs) = match scrambled(step) % 4 {
                    0 => (map.remove(cx, key), model.remove(&key)),
                    1 => (map.get(cx, key), model.get(&key).cloned()),
                    _ => (map.insert(cx, key, value), model.insert(key, value.describe())),
                };
                assert_eq!((ours.map(Dynamic::describe), map.len()), (theirs, model.len()));
            });
        }
        collect_every_way(&gc);
        mutator.enter(|cx| {
            let entries = map.get(cx).iter().map(|(key, value)| (key, value.describe()));
            assert_eq!(entries.collect::<HashMap<_, _>>(), model);
        });
    }
}

#[test]
fn any_key_with_hash_and_eq_compares_by_content() {
    #[derive(Clone, Copy, PartialEq, Eq, Hash, Trace)]
    enum Key<'gc> {
        Index(i64),
        Name(Gc<'gc, str>),
    }
    /// All hashes are the same.
    #[derive(Clone, Copy, PartialEq, Eq, Trace)]
    struct Colliding(u32);
    impl std::hash::Hash for Colliding {
        fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
    }

    start().1.enter(|cx| {
        let (by_key, by_string) = (GcMap::by_content(), GcMap::by_content());
        let colliding = GcMap::<_, _, ByContent>::default();
        let name = |n: u32| Key::Name(cx.alloc_str(&n.to_string()));
        for n in 0..900 {
            by_key.insert(cx, name(n), n);
            by_string.insert(cx, n.to_string(), vec![n]);
            colliding.insert(cx, Colliding(n), n);
            assert_eq!(
                (by_key.get(cx, name(n / 2)), by_key.get(cx, Key::Index(0))),
                (Some(n / 2), None)
            );
            assert_eq!(by_string.find(&(n / 2).to_string()), Some(vec![n / 2]));
            assert_eq!(colliding.get(cx, Colliding(n / 2)), Some(n / 2));
        }
    });
}

#[test]
fn a_weak_map_keeps_an_enum_only_while_its_key_lives() {
    let (gc, mut mutator) = start();
    let (map, key) = mutator.enter(|cx| {
        let (map, keys) = (cx.alloc(WeakMap::new()), [1, 2].map(|n| cx.alloc(n)));
        keys.iter().for_each(|&key| _ = map.insert(cx, key, Dynamic::Both(0, key, 9)));
        (cx.root(map), cx.root(keys[1]))
    });
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let (map, key) = (map.get(cx), key.get(cx));
        assert_eq!(map.entries(cx), [(key, Dynamic::Both(0, key, 9))]);
        assert_eq!(format!("{:?}", *map), "WeakMap { count: 1 }");
    });
}

#[test]
fn readers_see_whole_entries_while_writers_move_them() {
    let (gc, mut mutator) = start_with(builder().gen0_size(256 << 10));
    let shared = mutator.enter(|cx| {
        let (vector, map) = (GcVec::new(), GcMap::by_content());
        vector.push(cx, Dynamic::nth(cx, 2));
        map.insert(cx, (u64::MAX, cx.alloc(0_u64)), Dynamic::nth(cx, 2));
        cx.root(cx.alloc((vector, map)))
    });
    let is_whole =
        |value: Option<Dynamic>| matches!(value, Some(Dynamic::Both(_, boxed, n)) if *boxed == n);
    let done = AtomicBool::new(false);
    thread::scope(|threads| {
        threads.spawn(|| {
            let mut mutator = gc.attach();
            while !done.load(Relaxed) {
                mutator.enter(|cx| {
                    let (vector, map) = Gc::as_ref(shared.get(cx));
                    assert!(
                        is_whole(vector.get(0)) && is_whole(map.get(cx, (u64::MAX, cx.alloc(0))))
                    );
                });
            }
        });
        for n in 0..20_000 {
            mutator.enter(|cx| {
                let ((vector, map), value) =
                    (Gc::as_ref(shared.get(cx)), Dynamic::nth(cx, n * 4 + 2));
                vector.insert(cx, 0, value);
                vector.truncate(cx, 1);
                map.insert(cx, (n, cx.alloc(n)), value);
                map.remove(cx, (n / 2, cx.alloc(n / 2)));
            });
        }
        done.store(true, Relaxed);
    });
}

#[test]
fn extending_beyond_the_limit_changes_nothing() {
    start_with(builder().heap_limit(8 << 20)).1.enter(|cx| {
        let vector = GcVec::new();
        vector.extend(cx, [1.5, 2.5]);
        assert_eq!(vector.try_extend(cx, std::iter::repeat_n(0.0, 600_000)), Err(OutOfMemory));
        assert_eq!(vector.to_vec(), [1.5, 2.5]);
    });
}

#[test]
fn references_compare_and_print_by_content_and_collections_can_be_derived_over() {
    #[derive(Debug, Default, Trace)]
    struct Object<'gc> {
        items: GcVec<'gc, u8>,
        fields: GcMap<'gc, char, bool>,
        symbols: WeakSet<'gc, str>,
    }

    start().1.enter(|cx| {
        let words = ["b", "a", "b"].map(|word| cx.alloc_str(word));
        assert!(words[0] == words[2] && !Gc::ptr_eq(words[0], words[2]) && words[1] < words[0]);
        assert!(BTreeSet::from(words).iter().map(|word| format!("{word:>2}")).eq([" a", " b"]));
        let not_a_number = cx.alloc(f64::NAN);
        assert_ne!(not_a_number, not_a_number);

        let object = Object::default();
        object.items.extend(cx, [1, 2]);
        object.fields.insert(cx, 'x', true);
        words.iter().for_each(|&word| _ = object.symbols.intern(cx, word));
        assert_eq!(object.symbols.iter(cx).collect::<BTreeSet<_>>(), BTreeSet::from(words));
        let expected =
            "Object { items: [1, 2], fields: {'x': true}, symbols: WeakSet { count: 2 } }";
        assert_eq!(format!("{object:?}"), expected);
    });
}

#[test]
fn an_item_that_fails_drops_those_before_it_and_leaves_a_valid_heap() {
    let ((gc, mut mutator), drops) =
        (start_with(builder().heap_limit(8 << 20)), Counter::default());
    mutator.enter(|cx| {
        let third_fails =
            |n| if n == 2 { Err(brickyard::Error::Forked) } else { Ok(drops.on_drop()) };
        let headed = cx.try_alloc_headed_with(drops.on_drop(), 5, third_fails);
        assert_eq!((headed.err(), drops.get()), (Some(brickyard::Error::Forked), 3));
        assert_eq!(cx.try_alloc_array_with(3, |n| cx.try_alloc(n)).map(|all| *all[2]), Ok(2));
        let too_much = cx.try_alloc_array_with(10_000, |_| cx.try_alloc([0_u8; 1000]));
        assert_eq!(too_much.err(), Some(OutOfMemory));
    });
    collect_every_way(&gc);
    gc.run_finalizers();
    assert_eq!(drops.get(), 3);
}
