//! What threads and roots share while collections run.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use brickyard::{
    Collection, Collector, Cx, Field, ForkGuard, Gc, GcMap, GcVec, Mutator, Pinned, Root, Rooted,
    Trace, Value, WeakMap, WeakSet, raw,
};

use crate::support::*;

/// Whether the type implements the trait: an inherent constant hides a trait's, if it applies.
macro_rules! is {
    ($type:ty: $trait:path) => {{
        struct Probe<T>(T);
        #[allow(dead_code)]
        trait Otherwise {
            const IS: bool = false;
        }
        impl<T> Otherwise for Probe<T> {}
        #[allow(dead_code)]
        impl<T: $trait> Probe<T> {
            const IS: bool = true;
        }
        Probe::<$type>::IS
    }};
}

#[test]
fn only_what_can_cross_threads_is_send_or_sync() {
    macro_rules! table {
        ($($type:ty => $expected:expr,)*) => {$(
            assert_eq!((is!($type: Send), is!($type: Sync)), $expected, stringify!($type));
        )*};
    }
    table! {
        Collector => (true, true),
        Gc<Node> => (true, true),
        Root<Node> => (true, true),
        Pinned<str> => (true, true),
        Rooted<Vec<Value>> => (true, true),
        Rooted<brickyard::Opaque<std::cell::Cell<u8>>> => (true, false),
        Mutator => (true, false),
        Cx => (false, false),
        ForkGuard => (false, false),
        raw::Mutator => (false, false),
    }
}

#[test]
fn two_rooted_values_may_share_their_references() {
    let (gc, mut mutator) = start();
    let [first, second] = mutator.enter(|cx| {
        litter(cx);
        let shared = Arc::new(Field::new(Some(node(cx, 1))));
        [shared.clone(), shared].map(|shared| cx.rooted(shared))
    });
    collect_every_way(&gc);
    mutator.enter(|cx| first.get(cx).get().unwrap().next.set(cx, Some(node(cx, 2))));
    drop(first);
    collect_every_way(&gc);
    assert_eq!(mutator.enter(|cx| second.get(cx).get().unwrap().next.get().unwrap().value), 2);
}

#[test]
fn collections_disturb_no_write_to_a_pinned_object() {
    let (gc, mut mutator) = start();
    let (_neighbours, pin) = mutator.enter(|cx| {
        litter(cx);
        let (before, pinned) = (node(cx, 0), cx.alloc([const { AtomicU64::new(0) }; 4]));
        (cx.rooted([before, node(cx, 0)]), cx.pin(pinned))
    });
    let mut rounds = 0;
    thread::scope(|scope| {
        let collecting = scope.spawn(|| (0..10).for_each(|_| collect_every_way(&gc)));
        while !collecting.is_finished() {
            assert!(pin.iter().all(|word| word.fetch_add(1, Relaxed) == rounds));
            rounds += 1;
        }
    });
}

#[derive(Default, Trace)]
struct Tables<'gc> {
    vector: GcVec<'gc, Gc<'gc, u64>>,
    map: GcMap<'gc, Gc<'gc, u64>, Gc<'gc, u64>>,
    weak_map: WeakMap<'gc, u64, Gc<'gc, u64>>,
    set: WeakSet<'gc, u64>,
}

impl<'gc> Tables<'gc> {
    /// Every key is below 50, and its value is equal to it.
    fn step(&self, cx: Cx<'gc>, choice: u64) {
        let key = self.set.intern(cx, cx.alloc(choice % 50));
        let value = cx.alloc(*key);
        let is_right = |found: Option<Gc<u64>>| found.is_none_or(|found| *found == *key);
        match choice / 50 % 12 {
            0..=2 => self.vector.push(cx, key),
            3 => assert!(self.vector.pop(cx).is_none_or(|item| *item < 50)),
            4 => self.vector.truncate(cx, *key as usize),
            5 => assert!(self.vector.to_vec().iter().all(|item| **item < 50)),
            6 => assert!(is_right(self.map.insert(cx, key, value))),
            7 => assert!(is_right(self.map.remove(cx, key))),
            8 => assert!(is_right(self.weak_map.insert(cx, key, value))),
            9 => assert!(is_right(self.weak_map.remove(cx, key))),
            10 if *key == 0 => (self.map.clear(cx), self.weak_map.clear(cx)).0,
            _ => {
                let entries = [self.map.entries(), self.weak_map.entries(cx)].concat();
                assert!(entries.iter().all(|(key, value)| **key == **value));
            }
        }
    }
}

#[test]
fn threads_may_race_to_grow_and_shrink_every_collection() {
    let (gc, mut mutator) = start_with(builder().gen0_size(32 << 10));
    let tables = mutator.enter(|cx| cx.root(cx.alloc(Tables::default())));
    let work = |mut random: u64| {
        let mut mutator = gc.attach();
        for round in 0..5000 {
            random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            mutator.enter(|cx| tables.get(cx).step(cx, random >> 33));
            if round % 500 == 0 {
                gc.collect(Collection::Background).unwrap();
            }
        }
    };
    thread::scope(|scope| (0..3).for_each(|seed| _ = scope.spawn(move || work(seed))));
}
