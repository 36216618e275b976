//! gen2 is collected beside the mutators, and a blocking collection says why it ran.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use brickyard::Collection::{Background, Full, Gen0, Gen1};
use brickyard::{Builder, Collector, Ephemeron, Field, Mutator, Reason, Root, Statistics, raw};

use crate::harness::process::isolated;
use crate::harness::reports::Reports;
use crate::harness::*;

type Table = Root<[Field<'static, [u64]>]>;

/// The words of an entry, which with its header and length takes 512 bytes.
const ENTRY_WORDS: usize = 62;

fn fill_entries(mutator: &mut Mutator, table: &Table, indices: impl Iterator<Item = usize>) {
    for batch in indices.collect::<Vec<_>>().chunks(64) {
        mutator.enter(|cx| {
            for &index in batch {
                table.get(cx)[index].set(cx, Some(cx.alloc_slice(&[index as u64; ENTRY_WORDS])));
            }
        });
    }
}

fn full_table(mutator: &mut Mutator, len: usize) -> Table {
    let table = mutator.alloc_zeroed(len).unwrap();
    fill_entries(mutator, &table, 0..len);
    table
}

/// Checks the entries that are present, and counts them.
fn intact_entries(mutator: &mut Mutator, table: &Table) -> usize {
    mutator.enter(|cx| {
        let table = table.get(cx);
        let entries = (0..).zip(table.iter()).filter_map(|(i, field)| Some((i, field.get()?)));
        entries.inspect(|(i, entry)| assert_eq!(**entry, [*i; ENTRY_WORDS])).count()
    })
}

/// Two threads keep 32 MiB alive and replace it, at random, eight times over.
fn steady_load(builder: Builder) -> Statistics {
    const LEN: usize = 16 * MIB / 512;
    let gc = builder.heaps(2).heap_limit(64 * MIB).build().unwrap();
    let work = || {
        let mut mutator = gc.attach();
        let table = full_table(&mut mutator, LEN);
        fill_entries(&mut mutator, &table, std::iter::repeat_with(random_below(LEN)).take(8 * LEN));
        assert_eq!(intact_entries(&mut mutator, &table), LEN);
    };
    thread::scope(|scope| drop([scope.spawn(work), scope.spawn(work)]));
    gc.statistics()
}

#[test]
fn a_steady_load_at_half_the_limit_needs_no_blocking_full_collection() {
    let statistics = steady_load(Collector::builder());
    assert!(statistics.collections().background() >= 3);
    assert_eq!(statistics.collections().gen2(), 0);
}

#[test]
fn with_background_off_gen2_is_collected_in_pauses() {
    let statistics = steady_load(Collector::builder().background(false));
    assert_eq!(statistics.collections().background(), 0);
    assert!(statistics.pauses_for(Reason::OldBudget) >= 3);
}

#[test]
fn a_cycle_frees_old_garbage_and_marks_nothing_old_in_its_pauses() {
    let (gc, mut mutator) = start(manual());
    let (kept, dropped) = (list(&mut mutator, 100_000), list(&mut mutator, 100_000));
    tenure(&gc);
    drop(dropped);

    let before = gc.statistics();
    gc.collect(Background).unwrap();
    gc.wait_for_background().unwrap();
    let after = gc.statistics();

    assert_eq!((after.collections().background(), after.collections().gen2()), (1, 0));
    assert!(after.marked_objects() - before.marked_objects() < 100);
    assert_eq!(before.used_bytes() - after.used_bytes(), 100_000 * NODE_BYTES);
    assert_list(&mut mutator, &kept, 100_000);
}

#[test]
fn young_collections_go_on_during_marking() {
    let (gc, mut mutator) = start(manual().verify(false));
    let old = list(&mut mutator, 1_000_000);
    tenure(&gc);
    // The marker may win a race, but cannot lose one if young collections wait for it.
    let overlapped = (0..50).any(|_| {
        gc.wait_for_background().unwrap();
        let closed = gc.statistics().pauses_for(Reason::BackgroundEnd);
        gc.collect(Background).unwrap();
        let young = list(&mut mutator, 100);
        gc.collect(Gen0).unwrap();
        gc.collect(Gen1).unwrap();
        let still_marking = gc.statistics().pauses_for(Reason::BackgroundEnd) == closed;
        gc.wait_for_background().unwrap();
        assert_list(&mut mutator, &young, 100);
        still_marking
    });
    assert!(overlapped);
    assert_eq!(gc.statistics().collections().gen2(), 0);
    assert_list(&mut mutator, &old, 1_000_000);
}

#[test]
fn an_object_moved_from_ahead_of_the_marker_to_a_new_root_survives() {
    const LEN: u64 = 200_000;
    let (gc, mut mutator) = start(manual());
    let head = list(&mut mutator, LEN);
    // A weak reference finds the far end at once, and does not lead the marker there.
    let cut = mutator.enter(|cx| {
        let mut nodes = std::iter::successors(Some(head.get(cx)), |node| node.next.get());
        let last_kept = nodes.find(|node| node.value == 1000).unwrap();
        cx.root(brickyard::Weak::new(cx, last_kept))
    });
    tenure(&gc);

    gc.collect(Background).unwrap();
    let tail = mutator.enter(|cx| {
        let last_kept = cut.get(cx).get(cx).unwrap();
        cx.root(last_kept.next.swap(cx, None).unwrap())
    });
    gc.wait_for_background().unwrap();
    assert_list(&mut mutator, &tail, 1000);
}

/// Thins 48 MiB of entries to one in 16 and waits for the regions to be given up. `referrers` slots,
/// each under a card of its own, refer to the only survivor of its region.
fn mend_fragmentation(referrers: usize) {
    const LEN: usize = 48 * MIB / 512;
    const POPULAR: usize = LEN / 2;
    let (gc, mut mutator) = start(Collector::builder().heaps(2).heap_limit(128 * MIB));
    let table = full_table(&mut mutator, LEN);
    let crowd: Table = mutator.alloc_zeroed(referrers * 32).unwrap();
    tenure(&gc);
    gc.wait_for_background().unwrap();
    mutator.enter(|cx| {
        let (table, popular) = (table.get(cx), table.get(cx)[POPULAR].get());
        table.chunks(16).for_each(|run| cx.fill(&run[1..], None));
        cx.fill(&table[POPULAR - 1024..POPULAR + 1024], None);
        table[POPULAR].set(cx, popular);
        crowd.get(cx).iter().step_by(32).for_each(|slot| slot.set(cx, popular));
    });
    gc.collect(Background).unwrap();
    gc.wait_for_background().unwrap();

    // The regions still have survivors, and garbage that dies young fills no gap.
    let in_regions = || gc.statistics().heap_bytes().iter().sum::<usize>() - referrers * 256;
    let most = if referrers == 0 { 16 * MIB } else { 24 * MIB };
    let mended = (0..40).any(|_| {
        churn(&mut mutator, 32 * MIB);
        gc.collect(Background).unwrap();
        gc.wait_for_background().unwrap();
        in_regions() < most
    });
    assert!(mended, "{} bytes of regions hold 4 MiB", in_regions());
    assert!(gc.statistics().pauses_for(Reason::Defragment) >= 2);
    assert_eq!(gc.statistics().collections().gen2(), 0);
    assert_eq!(intact_entries(&mut mutator, &table), LEN / 16 - 127);
}

#[test]
fn fragmentation_is_mended_a_few_regions_at_a_time() {
    mend_fragmentation(0);
}

#[test]
fn an_object_too_popular_to_move_holds_up_only_its_own_batch() {
    mend_fragmentation(50_000);
}

#[test]
fn the_span_of_a_blocking_full_collection_says_why_it_ran() {
    isolated(|| {
        let reports = Reports::install();
        let (gc, mut mutator) = start(manual().heap_limit(32 * MIB).gen0_size(MIB));
        let last_pause = || {
            let pause = reports.named("gc.pause").pop().unwrap();
            (pause.number("generation"), pause.get("reason").unwrap().to_owned())
        };
        let _live = mutator.alloc_zeroed::<u8>(8 * MIB).unwrap();
        gc.wait_for_background().unwrap();
        gc.collect(Full).unwrap();
        assert_eq!(last_pause(), (2, "requested".into()));
        assert!(gc.make_room(26 * MIB).is_err());
        assert_eq!(last_pause(), (2, "last_resort".into()));
    });
}

#[test]
fn ephemerons_whose_keys_are_marked_late_are_not_left_to_the_closing_pause() {
    let (gc, mut mutator) = start(manual());
    let (key, table) = mutator.enter(|cx| {
        let key = node(cx, 0, None);
        // The second key of each pair is reached only through the first ephemeron.
        let pairs = cx.alloc_array(1000, |index| {
            let (second_key, value) = (node(cx, 0, None), node(cx, index as u64, None));
            [Ephemeron::new(cx, key, second_key), Ephemeron::new(cx, second_key, value)]
        });
        (cx.root(key), cx.root(pairs))
    });
    tenure(&gc);

    let before = gc.statistics().roots_scanned();
    gc.collect(Background).unwrap();
    gc.wait_for_background().unwrap();
    assert!(gc.statistics().roots_scanned() - before < 100);
    mutator.enter(|cx| {
        let values = table.get(cx);
        assert!(values.iter().map(|[_, second]| second.get(cx).unwrap().1.value).eq(0..1000));
    });
    drop(key);
}

#[test]
fn a_cycle_asked_for_during_an_opening_pause_takes_a_snapshot_of_its_own() {
    let (gc, mut mutator) = start(manual().verify(false));
    let head = list(&mut mutator, 10);
    let weak = mutator.enter(|cx| cx.root(brickyard::Weak::new(cx, head.get(cx))));
    tenure(&gc);

    // The opening pause lists the roots to tenure the young, and then again for the snapshot.
    let (visits, (scanned, handles_scanned)) = (AtomicUsize::new(0), mpsc::channel());
    let linger = move |_: &mut raw::RootVisitor| {
        if visits.fetch_add(1, Relaxed) == 1 {
            scanned.send(()).unwrap();
            thread::sleep(Duration::from_millis(100));
        }
    };
    // SAFETY: it lists nothing, and does not use the collector.
    let _roots = unsafe { raw::Roots::callback(&gc, linger) };
    thread::scope(|scope| {
        scope.spawn(|| gc.collect(Background).unwrap());
        handles_scanned.recv().unwrap();
        drop(head);
        gc.collect(Background).unwrap();
        gc.wait_for_background().unwrap();
    });
    assert!(mutator.enter(|cx| weak.get(cx).get(cx).is_none()));
}

#[test]
fn arrays_born_in_gen2_at_any_stage_of_a_cycle_keep_what_is_moved_into_them() {
    const ENTRIES: usize = 2000;
    let (gc, mut mutator) = start(manual());
    let mut table = full_table(&mut mutator, ENTRIES);
    let mut replace_table = || {
        for round in 0..6 {
            let huge: Table = mutator.alloc_zeroed(MIB).unwrap();
            mutator.enter(|cx| {
                assert_eq!(cx.generation(huge.get(cx)), 2);
                for (from, to) in table.get(cx).iter().zip(huge.get(cx).iter()).take(ENTRIES) {
                    to.set(cx, from.get());
                    from.set(cx, None);
                }
            });
            table = huge;
            fill_entries(&mut mutator, &table, (round..ENTRIES).step_by(7));
            gc.collect(Gen0).unwrap();
            assert_eq!(intact_entries(&mut mutator, &table), ENTRIES);
        }
    };
    gc.collect(Background).unwrap();
    thread::scope(|scope| {
        let replacing = scope.spawn(&mut replace_table);
        while !replacing.is_finished() {
            gc.collect(Background).unwrap();
        }
    });
    gc.wait_for_background().unwrap();
    assert_eq!(intact_entries(&mut mutator, &table), ENTRIES);
}
