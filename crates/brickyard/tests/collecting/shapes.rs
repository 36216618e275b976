//! Objects and graphs of awkward shapes: deep, huge, over-aligned and empty.

use std::collections::HashSet;
use std::thread;

use brickyard::Collection::{Background, Full, Gen0, Gen1};
use brickyard::{Collector, Gc, Reason, Trace};

use crate::harness::*;

#[test]
fn a_very_long_list_is_collected_from_a_tiny_stack() {
    const LEN: u64 = 2_000_000;
    let (gc, mut mutator) = start(manual().verify(false));
    let on_tiny_stack = |collections: &[_]| {
        let collect = || {
            for &collection in collections {
                gc.collect(collection).unwrap();
                gc.wait_for_background().unwrap();
            }
        };
        thread::scope(|scope| {
            thread::Builder::new().stack_size(64 * KIB).spawn_scoped(scope, collect).unwrap();
        });
    };
    let head = list(&mut mutator, LEN);
    on_tiny_stack(&[Gen0, Background, Full]);
    assert_list(&mut mutator, &head, LEN);
    assert!(gc.statistics().live_bytes() >= LEN as usize * NODE_BYTES);

    drop(head);
    on_tiny_stack(&[Full]);
    assert_eq!(gc.statistics().live_bytes(), 0);
}

#[test]
fn large_arrays_are_churned_beside_an_old_heap_with_few_full_collections() {
    let (gc, mut mutator) = start(Collector::builder().heaps(2).heap_limit(320 * MIB));
    let old: Vec<_> =
        (0..4000u32).map(|i| mutator.enter(|cx| cx.root(cx.alloc_slice(&[i; 4 * KIB])))).collect();
    tenure(&gc);

    let mut megabytes = random_below(100);
    let mut previous = None;
    for round in 0..100 {
        let array = mutator.alloc_zeroed::<u8>((1 + megabytes()) * MIB);
        // Two are alive at a time, which with the old heap is up to 263 MiB.
        previous = Some(array.unwrap_or_else(|error| panic!("{error} in round {round}")));
    }
    drop(previous);

    let blocking = gc.statistics().pauses_for(Reason::LastResort);
    assert!(blocking <= 10, "{blocking} blocking full collections");
    assert!(mutator.enter(|cx| (0..).zip(&old).all(|(i, array)| array.get(cx)[4095] == i)));
}

#[test]
fn a_short_lived_large_array_dies_in_a_young_collection() {
    let (gc, mut mutator) = start(manual());
    drop(mutator.alloc_zeroed::<u8>(8 * MIB).unwrap());
    assert!(gc.statistics().used_bytes() >= 8 * MIB);
    gc.collect(Gen0).unwrap();
    assert!(gc.statistics().used_bytes() < MIB);
}

macro_rules! alignment_test {
    ($test:ident, $align:literal) => {
        #[test]
        fn $test() {
            #[derive(Trace)]
            #[repr(align($align))]
            struct Aligned<'gc>(Gc<'gc, u64>);

            let (gc, mut mutator) = start(manual());
            let make = |i: u64| {
                mutator.enter(|cx| {
                    cx.alloc_array(i as usize % 7, |_| 0u64);
                    let item = |_| Aligned(cx.alloc(i));
                    (i, cx.root(cx.alloc(item(0))), cx.root(cx.alloc_array(3, item)))
                })
            };
            let kept: Vec<_> = (0..300).map(make).filter(|(i, ..)| i % 3 == 0).collect();
            for collection in [Gen0, Gen1, Full] {
                gc.collect(collection).unwrap();
                mutator.enter(|cx| {
                    for (i, one, three) in &kept {
                        let (one, three) = (one.get(cx), three.get(cx));
                        assert_eq!(Gc::as_ptr(one).addr() % $align, 0);
                        assert_eq!(Gc::as_ptr(three).addr() % $align, 0);
                        assert_eq!((*one.0, *three[2].0), (*i, *i));
                    }
                });
            }
        }
    };
}

alignment_test!(alignment_to_16_bytes_holds_across_collections, 16);
alignment_test!(alignment_to_64_bytes_holds_across_collections, 64);
alignment_test!(alignment_to_a_page_holds_across_collections, 4096);

#[test]
fn adjacent_empty_objects_stay_distinct_when_compacted() {
    #[derive(Trace)]
    struct Nothing;

    let (gc, mut mutator) = start(manual());
    let mut roots = Vec::new();
    mutator.enter(|cx| {
        for _ in 0..10_000 {
            cx.alloc(Nothing);
            roots.push(cx.root(Gc::erase(cx.alloc(Nothing))));
            roots.push(cx.root(Gc::erase(cx.alloc_slice::<u64>(&[]))));
            roots.push(cx.root(Gc::erase(cx.alloc_array(5, |_| Nothing))));
        }
    });
    for collection in [Gen0, Gen1, Full] {
        gc.collect(collection).unwrap();
        let distinct: HashSet<_> =
            mutator.enter(|cx| roots.iter().map(|root| format!("{:?}", root.get(cx))).collect());
        assert_eq!(distinct.len(), roots.len());
    }
    assert!(gc.statistics().moved_bytes() > 0);
}
