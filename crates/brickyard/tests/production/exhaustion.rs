//! Running out of memory is quick, and the program can recover.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use brickyard::{Collector, Error, Field, Mutator, OutOfMemory, Reason, Root};

use crate::harness::*;

const LIMIT: usize = 32 * MIB;

fn limited() -> (Collector, Mutator) {
    start(Collector::builder().heaps(2).heap_limit(LIMIT))
}

/// Allocates as a runtime would: makes room after a refusal, and gives up if that fails.
fn allocate(gc: &Collector, mutator: &mut Mutator, bytes: &[u8]) -> Result<Root<[u8]>, Error> {
    let mut attempt = || mutator.enter(|cx| cx.try_alloc_slice(bytes).map(|array| cx.root(array)));
    attempt().or_else(|OutOfMemory| {
        gc.make_room(bytes.len())?;
        Ok(attempt().expect("room was made, and no other thread can have taken it"))
    })
}

fn fill(gc: &Collector, mutator: &mut Mutator, size: usize) -> Vec<Root<[u8]>> {
    let bytes = vec![7u8; size];
    std::iter::from_fn(|| allocate(gc, mutator, &bytes).ok()).take(2 * LIMIT / size).collect()
}

#[test]
fn an_impossible_request_is_refused_without_collecting() {
    let (gc, mut mutator) = limited();
    for len in [usize::MAX, usize::MAX / 8, 1 << 48, LIMIT] {
        assert!(mutator.enter(|cx| cx.try_alloc_array(len, |_| 0u64).is_err()));
        assert!(mutator.alloc_zeroed::<Field<Node>>(len).is_err());
        assert_eq!(gc.make_room(len.saturating_mul(8)), Err(Error::OutOfMemory));
    }
    assert_eq!(gc.statistics().pauses().count(), 0);
    let head = list(&mut mutator, 10);
    assert_list(&mut mutator, &head, 10);
}

#[test]
fn a_heap_is_filled_with_small_then_large_objects_and_recovers_each_time() {
    let (gc, mut mutator) = limited();
    for size in [496, MIB - 8 * KIB, 100 * KIB, 496] {
        let full_before = gc.statistics().collections().gen2();
        let kept = fill(&gc, &mut mutator, size);
        let (statistics, bytes) = (gc.statistics(), kept.len() * size);
        assert!((LIMIT * 3 / 4..LIMIT).contains(&bytes), "{bytes} bytes in objects of {size}");
        assert!(statistics.committed_bytes() <= LIMIT);
        let full = statistics.collections().gen2() - full_before;
        assert!((1..=12).contains(&full), "{full} full collections for objects of {size}");
        assert!(mutator.enter(|cx| kept.iter().all(|array| array.get(cx)[size - 1] == 7)));
    }
}

#[test]
fn live_data_at_the_brim_does_not_bring_endless_full_collections() {
    [1000, 990, 980].into_iter().for_each(allocate_beside);
}

/// Allocates garbage in a heap that is live to so many thousandths of what fits.
fn allocate_beside(thousandths: usize) {
    let (gc, mut mutator) = limited();
    let mut kept = fill(&gc, &mut mutator, 2032);
    kept.truncate(kept.len() * thousandths / 1000);

    // Either young collections recycle what is left, or there is an error.
    let full_before = gc.statistics().collections().gen2();
    let made = (0..5000).take_while(|_| allocate(&gc, &mut mutator, &[0; 2032]).is_ok()).count();
    let full = gc.statistics().collections().gen2() - full_before;
    assert!(full <= 12, "{full} full collections for {made} objects");

    kept.clear();
    assert_eq!(gc.make_room(LIMIT / 2), Ok(()));
    churn(&mut mutator, LIMIT);
}

/// A scrap is one region: two are more than 1/64 of this limit, which young collections recycle. So
/// there is one heap, whose full collections all pack the survivors alike, and objects are let go of
/// a few at a time until the first region is free.
#[test]
fn retrying_gives_up_when_each_full_collection_gains_only_a_scrap() {
    let (gc, mut mutator) = start(Collector::builder().heaps(1).heap_limit(LIMIT));
    let mut kept = fill(&gc, &mut mutator, 2032);
    while mutator.enter(|cx| cx.try_alloc_slice(&[0_u8; 2032]).is_err()) {
        kept.truncate(kept.len() - 16);
    }
    let full_before = gc.statistics().collections().gen2();
    let mut litter = || mutator.enter_retrying(|cx| cx.try_alloc_slice(&[0_u8; 2032]).map(drop));
    let made = (0..20_000).take_while(|_| litter().is_ok()).count();
    let full = gc.statistics().collections().gen2() - full_before;
    let gave_up = (1..20_000).contains(&made) && (2..=12).contains(&full);
    assert!(gave_up, "{full} full collections for {made} objects");

    kept.clear();
    assert!((0..20_000).all(|_| litter().is_ok()));
}

#[test]
fn one_thread_can_use_the_limit_of_many_heaps() {
    let (gc, mut mutator) = start(Collector::builder().heaps(8).heap_limit(LIMIT));
    assert!(fill(&gc, &mut mutator, 4000).len() * 4000 > LIMIT * 3 / 4);
    assert!(mutator.alloc_zeroed::<u8>(LIMIT * 3 / 4).is_ok());
}

/// Has garbage take much of the heap after every pause, as other threads would.
fn litter_after_each_pause(gc: &Collector) {
    let litterer = std::sync::Mutex::new(gc.attach());
    brickyard::raw::set_pause_listener(gc, move |_| {
        if let Ok(mut mutator) = litterer.try_lock() {
            mutator.enter(|cx| _ = cx.try_alloc_array(MIB, |_| 0u64));
        }
    });
}

#[test]
fn garbage_made_after_a_collection_does_not_cause_out_of_memory() {
    let (gc, mut mutator) = limited();
    litter_after_each_pause(&gc);
    tenure(&gc);
    assert_eq!(gc.make_room(26 * MIB), Ok(()));
    assert!(mutator.alloc_zeroed::<u8>(26 * MIB).is_ok());
    brickyard::raw::clear_pause_listener(&gc);
}

/// Takes all free memory in one entry, which no collection interrupts.
fn take_the_rest(mutator: &mut Mutator) -> Vec<Root<[u64]>> {
    mutator.enter(|cx| {
        let array = || cx.try_alloc_array(100 * KIB / 8, |_| 0u64).ok();
        std::iter::from_fn(array).map(|array| cx.root(array)).collect()
    })
}

/// The pause listener keeps the waiting thread away, as a busy machine would, while its cycle ends
/// and another thread turns all that was freed into old garbage.
#[test]
fn room_that_others_take_from_a_waiting_thread_brings_no_full_collection() {
    for (size, thefts) in [(KIB, 1), (KIB, 3), (4 * MIB, 2)] {
        let (gc, mut mutator) = limited();
        let litter = |gc: &Collector, mutator: &mut Mutator| {
            let kept = take_the_rest(mutator);
            assert!(kept.len() * 100 * KIB > LIMIT / 2);
            tenure(gc);
        };
        litter(&gc, &mut mutator);

        let (stolen, waiter) = (Arc::new(AtomicUsize::new(0)), thread::current().id());
        let (count, other) = (Arc::clone(&stolen), gc.clone());
        brickyard::raw::set_pause_listener(&gc, move |pause| {
            let is_away = pause.reason() == Reason::BackgroundStart
                && thread::current().id() == waiter
                && count.load(Relaxed) < thefts;
            if is_away {
                other.wait_for_background().unwrap();
                litter(&other, &mut other.attach());
                count.fetch_add(1, Relaxed);
            }
        });
        assert_eq!(gc.make_room(size), Ok(()));
        brickyard::raw::clear_pause_listener(&gc);
        gc.wait_for_background().unwrap();
        let collections = gc.statistics().collections();
        assert_eq!((stolen.load(Relaxed), collections.gen2()), (thefts, 0), "for {size} bytes");
        assert_eq!(collections.background(), thefts as u64 + 1);
    }
}
