//! No change to a collection does work that grows with its size, and counting keeps nothing alive.

use brickyard::{Collection, Collector, Cx, Gc, GcMap, GcVec, Value, WeakMap, WeakSet};

use crate::support::*;

/// Calls `add` for each number, and returns the most that any one call allocated. Growing copies
/// only into fresh memory, so this bounds its work. It is counted in chunks of up to 64 KiB.
fn largest_step(gc: &Collector, count: u64, mut add: impl FnMut(u64)) -> u64 {
    let mut before = gc.statistics().allocated_bytes();
    let steps = (0..count).step_by(16).map(|first| {
        (first..first + 16).for_each(&mut add);
        let now = gc.statistics().allocated_bytes();
        now - std::mem::replace(&mut before, now)
    });
    steps.max().unwrap()
}

#[test]
fn growing_never_copies_more_than_a_few_pages() {
    // One array for all of them would take several MiB.
    const COUNT: u64 = 300_000;
    let (gc, mut mutator) = start_with(builder().verify(false));
    mutator.enter(|cx| {
        let (vector, map, weak_map, weak_set) =
            (GcVec::new(), GcMap::new(), WeakMap::new(), WeakSet::new());
        let steps = [
            largest_step(&gc, COUNT, |n| vector.push(cx, n)),
            largest_step(&gc, COUNT, |n| _ = map.insert(cx, n, n)),
            largest_step(&gc, COUNT / 2, |n| _ = weak_map.insert(cx, cx.alloc(n), Value::NULL)),
            largest_step(&gc, COUNT / 2, |n| _ = weak_set.intern(cx, cx.alloc(n))),
        ];
        assert!(steps.iter().all(|&bytes| bytes <= 256 << 10), "{steps:?}");
        assert!(vector.iter().eq(0..COUNT) && (0..COUNT).all(|n| map.get(cx, n) == Some(n)));
        assert_eq!([weak_map.count(cx), weak_set.count(cx)], [COUNT as usize / 2; 2]);
    });
}

#[test]
fn truncating_lets_go_of_exactly_the_later_items() {
    let (gc, mut mutator) = start_with(builder().verify(false));
    let (vector, alive) = mutator.enter(|cx| {
        let (vector, alive) = (cx.alloc(GcVec::new()), cx.alloc(WeakSet::new()));
        let watched = |n: u64| n.is_multiple_of(64).then(|| alive.intern(cx, cx.alloc(n)));
        vector.extend(cx, (0..270_000).map(watched));
        (cx.root(vector), cx.root(alive))
    });
    for keep in [269_000, 262_145, 262_144, 100_000, 1025, 512, 65, 0] {
        mutator.enter(|cx| vector.get(cx).truncate(cx, keep));
        full(&gc);
        mutator.enter(|cx| {
            let vector = vector.get(cx);
            assert_eq!(alive.get(cx).count(cx), keep.div_ceil(64));
            vector.extend(cx, [None; 600]);
            assert_eq!(vector.iter().flatten().count(), keep.div_ceil(64));
        });
    }
}

#[test]
fn dead_entries_make_room_for_new_ones() {
    let (gc, mut mutator) =
        start_with(builder().heap_limit(8 << 20).gen0_size(64 << 10).verify(false));
    let set = mutator.enter(|cx| cx.root(cx.alloc(WeakSet::<u64>::new())));
    // Kept, they would need twice the limit.
    (0..400_000).for_each(|n| mutator.enter(|cx| _ = set.get(cx).intern(cx, cx.alloc(n))));
    full(&gc);
    assert_eq!(mutator.enter(|cx| set.get(cx).count(cx)), 0);
}

#[test]
fn counting_and_growing_during_a_cycle_keep_no_dead_key_alive() {
    type Both<'gc> = (WeakMap<'gc, u64, Value<'gc>>, WeakSet<'gc, u64>);
    fn add<'gc>(cx: Cx<'gc>, both: Gc<'gc, Both<'gc>>, first: u64) -> Gc<'gc, [Gc<'gc, u64>]> {
        cx.alloc_array(1000, |n| {
            let key = both.1.intern(cx, cx.alloc(first + n as u64));
            both.0.insert(cx, key, Value::NULL);
            key
        })
    }

    let (gc, mut mutator) = start_with(builder().verify(false));
    // Marking this lasts long enough for the entry below to come before the cycle's end.
    let _ballast = mutator.enter(|cx| cx.root(cx.alloc_array(500_000, |n| node(cx, n as u64))));
    let mut met_a_cycle = 0;
    while met_a_cycle < 3 {
        let both = mutator.enter(|cx| cx.root(cx.alloc(Both::default())));
        let doomed = mutator.enter(|cx| cx.root(add(cx, both.get(cx), 0)));
        full(&gc);
        drop(doomed);
        gc.collect(Collection::Background).unwrap();
        let _kept = mutator.enter(|cx| {
            let both = both.get(cx);
            met_a_cycle += usize::from(both.0.count(cx) + both.1.count(cx) == 2000);
            _ = format!("{:?}", *both);
            cx.root(add(cx, both, 1000))
        });
        gc.wait_for_background().unwrap();
        mutator.enter(|cx| {
            assert_eq!([both.get(cx).0.count(cx), both.get(cx).1.count(cx)], [1000; 2])
        });
    }
}
