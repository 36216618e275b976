//! Programs that change, or that would make one pause or one cycle do needless work.

use brickyard::{Collection, Collector, Field, Mutator, Root};

use crate::harness::process::isolated;
use crate::harness::reports::Reports;
use crate::harness::*;

type Table = Root<[Field<'static, Node<'static>>]>;

fn most(reports: &Reports, span: &str, field: &str) -> usize {
    reports.named(span).iter().map(|report| report.number(field)).max().unwrap()
}

#[test]
fn stores_bring_a_collection_on_before_their_cards_make_it_long() {
    isolated(|| {
        const SLOTS: usize = 16 << 20;
        let reports = Reports::install();
        let (_gc, mut mutator) = start(Collector::builder().heaps(2).heap_limit(256 * MIB));
        let table: Table = mutator.alloc_zeroed(SLOTS).unwrap();
        let target = mutator.enter(|cx| cx.root(node(cx, 7, None)));
        for first in (0..SLOTS).step_by(4096) {
            mutator.enter(|cx| cx.fill(&table.get(cx)[first..][..4096], Some(target.get(cx))));
        }
        churn(&mut mutator, 8 * MIB);
        assert!(most(&reports, "gc.pause", "cards_scanned") < SLOTS / 32 / 4);
        mutator.enter(|cx| assert!(table.get(cx).iter().all(|it| it.get().unwrap().value == 7)));
    });
}

#[test]
fn a_young_array_of_references_to_one_object_is_moved_by_either_means() {
    const SLOTS: usize = 1 << 20;
    for collection in [Collection::Gen0, Collection::Gen1] {
        let (gc, mut mutator) = start(manual());
        // After dense survivors the next collection marks and notes slots, and otherwise it evacuates.
        let dense = list(&mut mutator, if collection == Collection::Gen0 { 1 } else { 100_000 });
        gc.collect(Collection::Gen0).unwrap();
        let table: Table = mutator.enter(|cx| {
            let targets = [1, 2].map(|value| (cx.alloc([0u8; 99]), node(cx, value, None)).1);
            cx.root(cx.alloc_array(SLOTS, |index| Field::new(Some(targets[index % 2]))))
        });
        gc.collect(collection).unwrap();
        mutator.enter(|cx| {
            let values = table.get(cx).iter().map(|it| it.get().unwrap().value).sum::<u64>();
            assert_eq!(values, SLOTS as u64 / 2 * 3);
        });
        drop(dense);
    }
}

#[test]
fn most_of_a_sudden_mass_of_survivors_stays_where_it_is() {
    isolated(|| {
        let reports = Reports::install();
        let (gc, mut mutator) = start(Collector::builder().heaps(2).gen0_size(32 * MIB));
        churn(&mut mutator, 256 * MIB);
        gc.collect(Collection::Gen0).unwrap();
        let len = (30 * MIB / NODE_BYTES) as u64;
        let head = list(&mut mutator, len);
        gc.collect(Collection::Gen0).unwrap();
        assert!((1..8 * MIB).contains(&most(&reports, "gc.pause", "moved_bytes")));
        assert_list(&mut mutator, &head, len);
    });
}

/// Replaces every list in the table, one after the other.
fn turn_over(mutator: &mut Mutator, table: &Table, round: u64) {
    for index in 0..mutator.enter(|cx| table.get(cx).len()) {
        mutator.enter(|cx| {
            let head = (0..1000).fold(None, |next, _| Some(node(cx, round, next)));
            table.get(cx)[index].set(cx, head);
        });
    }
}

#[test]
fn cycles_leave_what_does_not_change_alone_until_it_is_asked_for() {
    isolated(|| {
        let reports = Reports::install();
        let (gc, mut mutator) = start(Collector::builder().heap_limit(64 * MIB).gen0_size(MIB));
        let len = (32 * MIB / NODE_BYTES) as u64;
        let (lasting, table) = (list(&mut mutator, len), mutator.alloc_zeroed(100).unwrap());
        let witness = mutator.enter(|cx| cx.root(node(cx, 0, None)));
        let beside = list(&mut mutator, 50_000);
        for round in 0..150 {
            turn_over(&mut mutator, &table, round);
            mutator.enter(|cx| {
                let last = witness.get(cx).next.get();
                assert_eq!(last.map(|node| node.value), round.checked_sub(1));
                witness.get(cx).next.set(cx, Some(node(cx, round, None)));
            });
        }
        let cycles = reports.named("gc.background");
        let partial = cycles.iter().filter(|cycle| cycle.number("marked_bytes") < 16 * MIB).count();
        assert!(partial > cycles.len() / 2, "{partial} of {} cycles were partial", cycles.len());
        assert_list(&mut mutator, &lasting, len);

        drop((lasting, beside));
        gc.collect(Collection::Background).unwrap();
        gc.wait_for_background().unwrap();
        assert!(gc.statistics().live_bytes() < 8 * MIB);
    });
}

#[test]
fn a_full_heap_of_the_smallest_gaps_is_compacted_in_rounds() {
    const LIMIT: usize = 64 * MIB;
    let (gc, mut mutator) = start(Collector::builder().heap_limit(LIMIT));
    let len = (LIMIT * 7 / 8 / NODE_BYTES / 2 * 2) as u64;
    let head = list(&mut mutator, len);
    gc.collect(Collection::Full).unwrap();
    mutator.enter(|cx| {
        let mut at = Some(head.get(cx));
        while let Some(node) = at {
            at = node.next.get().and_then(|skipped| skipped.next.get());
            node.next.set(cx, at);
        }
    });
    // One round can afford plugs for a third of the survivors, and each marks them all.
    let marked = cost(&gc, Collection::Full, |statistics| statistics.marked_objects());
    assert!(marked >= len, "{marked} objects were marked");
    assert!(mutator.alloc_zeroed::<u8>(LIMIT * 3 / 8).is_ok());
    let values = mutator.enter(|cx| {
        std::iter::successors(Some(head.get(cx)), |node| node.next.get()).map(|it| it.value).sum()
    });
    assert_eq!(len * len / 4, values);
}

#[test]
fn a_few_large_survivors_among_small_ones_do_not_keep_the_gaps_empty() {
    const NODES: u64 = 600_000;
    let (gc, mut mutator) = start(manual().verify(false));
    let head = list(&mut mutator, NODES);
    gc.collect(Collection::Full).unwrap();
    mutator.enter(|cx| {
        let mut at = Some(head.get(cx));
        while let Some(node) = at {
            at = std::iter::successors(Some(node), |it| it.next.get())
                .nth(3)
                .filter(|_| node.value != 0);
            node.next.set(cx, at);
            at = at.and_then(|next| next.next.get()).and_then(|next| next.next.get());
        }
    });
    gc.collect(Collection::Background).unwrap();
    gc.wait_for_background().unwrap();
    let in_regions = || gc.statistics().heap_bytes().iter().sum::<usize>();
    let (before, mut kept) = (in_regions(), Vec::new());
    for round in 0..30_u8 {
        kept.push((list(&mut mutator, 5000), mutator.enter(|cx| cx.root(cx.alloc([round; 2000])))));
        churn(&mut mutator, MIB);
        tenure(&gc);
    }
    let grown = in_regions() - before;
    assert!(grown <= MIB, "{grown} bytes of new regions beside 5 MiB of gaps");
    for (round, (small, large)) in (0..).zip(&kept) {
        assert_list(&mut mutator, small, 5000);
        mutator.enter(|cx| assert_eq!(*large.get(cx), [round; 2000]));
    }
}

#[test]
fn a_wide_scattered_graph_is_marked_whole_in_a_pause_and_in_the_background() {
    const SLOTS: usize = 100_000;
    let (gc, mut mutator) = start(manual().verify(false).heaps(2));
    let (table, mut random): (Table, _) =
        (mutator.alloc_zeroed(SLOTS).unwrap(), random_below(SLOTS));
    for _ in 0..3 * SLOTS {
        let slot = random();
        mutator.enter(|cx| {
            let slot = &table.get(cx)[slot];
            slot.set(cx, Some(node(cx, 1, slot.get())));
        });
    }
    for collection in [Collection::Full, Collection::Background] {
        gc.collect(collection).unwrap();
        gc.wait_for_background().unwrap();
        let nodes = (gc.statistics().live_bytes() - SLOTS * 8) / NODE_BYTES;
        assert_eq!(nodes, 3 * SLOTS, "{collection:?}");
    }
}
