//! The collector holds no more memory than it needs, and gives it back without fuss.

use std::time::Duration;

use brickyard::Collection::Full;
use brickyard::{Collector, Mutator, Root};

use crate::harness::process::{eventually, isolated, mappings, resident_bytes};
use crate::harness::*;

const PEAK: usize = 256 * MIB;

fn arrays(mutator: &mut Mutator, size: usize, total: usize) -> Vec<Root<[u8]>> {
    let bytes = vec![1u8; size];
    (0..total / size).map(|_| mutator.enter(|cx| cx.root(cx.alloc_slice(&bytes)))).collect()
}

/// Fills `PEAK` bytes with small and large objects and lets go of them.
fn peak(mutator: &mut Mutator, baseline: usize) {
    let _kept = [16 * KIB, MIB].map(|size| arrays(mutator, size, PEAK / 2));
    assert!(resident_bytes() >= baseline + PEAK);
}

#[test]
fn a_collector_that_has_allocated_one_mebibyte_adds_at_most_eight() {
    isolated(|| {
        for (heaps, huge_pages) in [(None, true), (None, false), (Some(64), true)] {
            let baseline = resident_bytes();
            let builder = Collector::builder().huge_pages(huge_pages);
            let (gc, mut mutator) = start(heaps.into_iter().fold(builder, |b, n| b.heaps(n)));
            let _kept = list(&mut mutator, (MIB / NODE_BYTES) as u64);
            gc.collect(Full).unwrap();
            let added = resident_bytes() - baseline;
            assert!(added <= 8 * MIB, "{added} bytes with {heaps:?} heaps");
        }
    });
}

#[test]
fn trim_returns_a_dropped_peak_at_once() {
    isolated(|| {
        let baseline = resident_bytes();
        let (gc, mut mutator) = start(Collector::builder().release_delay(Duration::MAX));
        peak(&mut mutator, baseline);
        gc.collect(Full).unwrap();
        assert!(resident_bytes() > baseline + PEAK / 2);
        gc.trim();
        assert!(resident_bytes() < baseline + 16 * MIB, "{} resident", resident_bytes());
        assert!(gc.statistics().committed_bytes() < 16 * MIB);
    });
}

#[test]
fn a_dropped_peak_goes_back_while_the_program_is_idle() {
    isolated(|| {
        let baseline = resident_bytes();
        let delay = Duration::from_millis(100);
        let (_gc, mut mutator) = start(Collector::builder().release_delay(delay));
        peak(&mut mutator, baseline);
        eventually("resident memory falls", || resident_bytes() < baseline + PEAK / 8);
    });
}

#[test]
fn a_steady_load_makes_almost_no_release_calls() {
    let (gc, mut mutator) = start(Collector::builder().gen0_size(MIB));
    for _ in 0..100 {
        let _kept = arrays(&mut mutator, 100 * KIB, 200 * KIB);
        churn(&mut mutator, 2 * MIB);
    }
    let statistics = gc.statistics();
    assert!(statistics.pauses().count() >= 100);
    assert!(statistics.release_calls() <= 10, "{} calls", statistics.release_calls());
}

#[test]
fn freeing_every_other_region_adds_no_mappings() {
    isolated(|| {
        let (gc, mut mutator) = start(Collector::builder().heaps(2));
        // Too large to move, and a region each.
        let all = arrays(&mut mutator, 250 * KIB, 400 * 250 * KIB);
        gc.collect(Full).unwrap();
        gc.trim();
        let (mapped, resident) = (mappings(), resident_bytes());

        let _kept: Vec<_> = all.into_iter().step_by(2).collect();
        gc.collect(Full).unwrap();
        gc.trim();
        assert!(resident_bytes() + 40 * MIB < resident);
        assert!(mappings() <= mapped + 4, "from {mapped} mappings to {}", mappings());
    });
}

#[test]
fn what_finalizers_held_outside_the_heap_goes_back_before_the_heap_takes_its_room() {
    isolated(|| {
        const LIMIT: usize = 64 * MIB;
        let baseline = resident_bytes();
        let builder = Collector::builder().heap_limit(LIMIT).huge_pages(false);
        let (gc, mut mutator) = start(builder.finalizer_thread(false));
        let (ballast, mut head) = ([0u8; 1000], None::<NodeRoot>);
        for _ in 0..40_000 {
            head = mutator.enter(|cx| {
                let next = node(cx, 0, head.as_ref().map(|head| head.get(cx)));
                cx.add_finalizer(next, move |_, _| assert_eq!(ballast, [0; 1000]));
                Some(cx.root(next))
            });
        }
        assert!(resident_bytes() > baseline + LIMIT / 2);
        // This keeps `malloc` from giving back the end of its memory by itself.
        let _later = std::hint::black_box(Box::new(ballast));
        drop(head);
        gc.collect(Full).unwrap();
        assert_eq!(gc.run_finalizers(), 40_000);
        let _kept = arrays(&mut mutator, 16 * KIB, LIMIT / 4 * 3);
        let added = resident_bytes() - baseline;
        assert!(added < LIMIT + 8 * MIB, "{added} bytes");
    });
}
