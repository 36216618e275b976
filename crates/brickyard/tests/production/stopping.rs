//! Only threads inside the heap delay a pause, and one that does so for long is named.

use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use brickyard::Collection::{Full, Gen0};
use brickyard::{Collector, Field, Statistics};

use crate::harness::process::{eventually, isolated, resident_bytes};
use crate::harness::reports::Reports;
use crate::harness::*;

#[test]
fn a_thousand_sleeping_threads_are_never_waited_for() {
    isolated(|| {
        const SLEEPERS: usize = 1000;
        let reports = Reports::install();
        let (gc, mut mutator) = start(Collector::builder().heap_limit(64 * MIB).gen0_size(MIB));
        let (asleep, wake) = (Barrier::new(SLEEPERS + 1), Barrier::new(SLEEPERS + 1));
        let sleeper = || {
            let mut mutator = gc.attach();
            let head = list(&mut mutator, 3);
            asleep.wait();
            wake.wait();
            assert_list(&mut mutator, &head, 3);
        };
        let (pauses, attached) = thread::scope(|scope| {
            for _ in 0..SLEEPERS {
                thread::Builder::new().stack_size(256 * KIB).spawn_scoped(scope, sleeper).unwrap();
            }
            asleep.wait();
            gc.collect(Full).unwrap();
            let earlier = reports.named("gc.pause").len();
            churn(&mut mutator, 16 * MIB);
            let seen = (reports.named("gc.pause").split_off(earlier), gc.statistics().mutators());
            wake.wait();
            seen
        });
        assert!(attached > SLEEPERS);
        assert!((8..=32).contains(&pauses.len()), "{} pauses", pauses.len());
        assert!(pauses.iter().all(|pause| pause.get("slowest_thread").is_none()));
    });
}

#[test]
fn allocating_a_gibibyte_gives_neither_the_thread_nor_a_pause_work_to_match() {
    isolated(|| {
        let (gc, mut mutator) = start(Collector::builder().heap_limit(4096 * MIB));
        let baseline = resident_bytes();
        let bytes = mutator.alloc_zeroed::<u8>(1024 * MIB).unwrap();
        assert_eq!(cost(&gc, Gen0, Statistics::cards_scanned), 0);
        // Pages that were never touched were not cleared or scanned while others had to wait.
        assert!(resident_bytes() < baseline + 64 * MIB, "{} resident", resident_bytes());
        assert_eq!(mutator.enter(|cx| bytes.get(cx)[1024 * MIB - 1]), 0);
    });
}

#[test]
fn a_huge_array_made_in_used_memory_amid_pauses_is_all_zero() {
    const SIZE: usize = 64 * MIB;
    let (gc, mut mutator) = start(Collector::builder().heaps(1).heap_limit(SIZE * 3 / 2));
    let dirt = vec![0xAAu8; SIZE];
    mutator.enter(|cx| _ = cx.alloc_slice(&dirt));
    gc.collect(Full).unwrap();

    let array = thread::scope(|scope| {
        let allocator = scope.spawn(|| gc.attach().alloc_zeroed::<Field<Node>>(SIZE / 8).unwrap());
        while !allocator.is_finished() {
            gc.collect(Gen0).unwrap();
        }
        allocator.join().unwrap()
    });
    gc.collect(Full).unwrap();
    assert!(mutator.enter(|cx| array.get(cx).iter().step_by(61).all(|slot| slot.get().is_none())));
}

#[test]
fn a_thread_that_does_not_yield_is_named_while_the_pause_still_waits() {
    isolated(|| {
        let reports = Reports::install();
        let gc = Collector::builder().slow_stop_warning(Duration::from_millis(20)).build().unwrap();
        let inside = Barrier::new(2);
        let stubborn = || {
            gc.attach().enter(|_| {
                inside.wait();
                eventually("a warning", || !reports.named("gc.slow_stop").is_empty());
            });
        };
        thread::scope(|scope| {
            thread::Builder::new().name("stubborn".into()).spawn_scoped(scope, stubborn).unwrap();
            inside.wait();
            gc.collect(Gen0).unwrap();
        });
        assert_eq!(reports.named("gc.slow_stop")[0].get("thread"), Some("stubborn"));
        assert_eq!(reports.named("gc.pause")[0].get("slowest_thread"), Some("stubborn"));
    });
}
