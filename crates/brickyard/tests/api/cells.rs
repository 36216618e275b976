//! `GcCell`, with values of every form.

use std::fmt::Debug;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;

use brickyard::{Collection, Cx, Gc, GcCell, OutOfMemory, Trace, Value};

use crate::support::*;

fn round_trip<'gc, T: Trace<'gc> + Clone + PartialEq + Debug>(cx: Cx<'gc>, values: [T; 2]) {
    let cell = cx.alloc(GcCell::new(cx, values[0].clone()));
    assert_eq!(cell.get(), values[0]);
    cell.set(cx, values[1].clone());
    assert_eq!(format!("{:?}", *cell), format!("{:?}", values[1]));
}

#[test]
fn a_cell_gives_back_what_it_was_given() {
    start().1.enter(|cx| {
        round_trip(cx, [(), ()]);
        round_trip(cx, [true, false]);
        round_trip(cx, [u32::MAX, 1 << 31]);
        round_trip(cx, [[1_u8; 7], [254; 7]]);
        round_trip(cx, [-0.5, f64::MIN_POSITIVE]);
        round_trip(cx, [[u32::MAX; 3], [1, 2, 3]]);
        round_trip(cx, [(1_u8, 2_u64), (254, u64::MAX)]);
        round_trip(cx, [u128::MAX, 2]);
        round_trip(cx, [[1_u64; 40], [2; 40]]);
        round_trip(cx, ["brick", "yard"]);
        round_trip(cx, [String::from("brick"), String::new()]);
        round_trip(cx, [None, Some(cx.alloc(1_u8))]);
        round_trip(
            cx,
            [(Value::from(3), Value::NULL), (Value::tagged(cx.alloc(1_u8), 3), 1.into())],
        );
        (0..4).for_each(|n| round_trip(cx, [Dynamic::nth(cx, n), Dynamic::nth(cx, n + 1)]));
    });
}

#[test]
fn old_cells_keep_young_objects_and_numbers_that_look_like_them() {
    let (gc, mut mutator) = start();
    let cells = mutator.enter(|cx| cx.root(cx.alloc_array(200, |_| GcCell::new(cx, Dynamic::Nil))));
    for round in 0..4 {
        let write = |cx: Cx<'_>| {
            let written = (round..).zip(Gc::as_ref(cells.get(cx))).map(|(n, cell)| {
                let value = Dynamic::nth(cx, n);
                cell.set(cx, value);
                value.describe()
            });
            written.collect::<Vec<_>>()
        };
        let expected = mutator.enter(write);
        collect_every_way(&gc);
        mutator
            .enter(|cx| assert!(cells.get(cx).iter().map(|it| it.get().describe()).eq(expected)));
    }
}

#[test]
fn writing_a_small_copy_value_needs_no_memory_and_a_failed_write_changes_nothing() {
    let (_gc, mut mutator) = start_with(builder().heap_limit(8 << 20));
    mutator.enter(|cx| {
        let (small, large) = (GcCell::new(cx, Dynamic::Nil), GcCell::new(cx, [1_u64; 4]));
        let both = Dynamic::nth(cx, 2);
        while cx.try_alloc(0_u64).is_ok() {}
        assert_eq!((small.try_set(cx, both), small.get()), (Ok(()), both));
        assert_eq!((large.try_set(cx, [2; 4]), large.get()), (Err(OutOfMemory), [1; 4]));
    });
}

#[test]
fn a_value_that_is_not_copy_is_lent_in_place_and_dropped_once() {
    let ((gc, mut mutator), drops) = (start(), Counter::default());
    let cell = mutator.enter(|cx| {
        let counter = GcCell::new(cx, AtomicU64::new(1));
        counter.with(|count| count.fetch_add(1, Relaxed));
        assert_eq!(counter.with(|count| count.load(Relaxed)), 2);
        let cell = cx.alloc(GcCell::new(cx, drops.on_drop()));
        cell.with(|_| cell.set(cx, drops.on_drop()));
        cx.root(cell)
    });
    let dropped = || {
        full(&gc);
        gc.run_finalizers();
        drops.get()
    };
    assert_eq!(dropped(), 1);
    drop(cell);
    assert_eq!(dropped(), 2);
}

#[test]
fn racing_threads_and_the_background_marker_see_only_whole_values() {
    let (gc, mut mutator) = start_with(builder().gen0_size(64 << 10));
    let cells = mutator.enter(|cx| cx.root(cx.alloc_array(2, |_| GcCell::new(cx, Dynamic::Nil))));
    let done = AtomicBool::new(false);
    let race = || {
        gc.attach().scope(|s| {
            for n in (0..).take_while(|_| !done.load(Relaxed)) {
                s.safepoint();
                let (cx, [first, second]) = (s.cx(), Gc::as_ref(cells.get(s.cx()))) else {
                    panic!()
                };
                second.set(cx, first.get());
                first.set(cx, Dynamic::nth(cx, n));
                match second.get() {
                    Dynamic::Both(low, boxed, n) => assert_eq!((low, *boxed), (n as u8, n)),
                    Dynamic::Text(text) => assert_eq!(text.parse::<u64>().unwrap() % 4, 1),
                    Dynamic::Bits(_) | Dynamic::Nil => {}
                }
            }
        })
    };
    thread::scope(|threads| {
        (0..3).for_each(|_| _ = threads.spawn(race));
        for _ in 0..30 {
            gc.collect(Collection::Background).unwrap();
            gc.wait_for_background().unwrap();
        }
        done.store(true, Relaxed);
    });
}
