//! Objects that never move cost no more memory, and no more cards, than they need.

use std::thread;
use std::time::Duration;

use brickyard::Collection::Gen0;
use brickyard::{Collector, Field};
use tracing::Subscriber;
use tracing::span::{Attributes, Id};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::prelude::*;

use crate::harness::process::isolated;
use crate::harness::*;

/// Replaces fixed objects at random, with three quarters of the limit alive.
fn churn_cells_near_the_limit() {
    const LEN: usize = 24 * MIB / KIB;
    let (_gc, mut mutator) = start(Collector::builder().heaps(1).heap_limit(32 * MIB));
    let table = mutator.alloc_zeroed::<Field<[u64; 127]>>(LEN).unwrap();
    let replaced = std::iter::repeat_with(random_below(LEN)).take(4 * LEN);
    for (made, index) in (0..LEN).chain(replaced).enumerate() {
        mutator.enter(|cx| {
            let entry = cx.try_alloc_fixed([index as u64; 127]);
            assert!(entry.is_ok(), "object {made} did not fit, with {LEN} alive");
            table.get(cx)[index].set(cx, entry.ok());
        });
    }
    mutator.enter(|cx| {
        let table = table.get(cx);
        assert!(table.iter().map(|entry| entry.get().unwrap()[126]).eq(0..LEN as u64));
    });
}

#[test]
fn blocks_that_are_mostly_full_are_used_again_before_memory_runs_out() {
    churn_cells_near_the_limit();
}

/// Holds up the collector's own thread each time that it is about to pause.
struct SlowOnTheCollectorsThread;

impl<S: Subscriber> Layer<S> for SlowOnTheCollectorsThread {
    fn on_new_span(&self, span: &Attributes<'_>, _: &Id, _: Context<'_, S>) {
        if span.metadata().name() == "gc.pause" && thread::current().name() == Some("brickyard") {
            thread::sleep(Duration::from_millis(200));
        }
    }
}

#[test]
fn a_thread_that_is_slow_to_begin_its_pause_does_not_let_memory_run_out() {
    isolated(|| {
        tracing_subscriber::registry()
            .with(SlowOnTheCollectorsThread.with_filter(LevelFilter::INFO))
            .init();
        churn_cells_near_the_limit();
    });
}

#[test]
fn objects_born_old_while_nothing_is_young_set_no_cards() {
    const LEN: u64 = 300_000;
    let (gc, mut mutator) = start(Collector::builder().heaps(1).gen0_size(MIB));
    let head = list(&mut mutator, 1);
    for first in (1..LEN).step_by(1000) {
        mutator.enter(|cx| {
            let link = |next, value| cx.alloc_fixed(Node { value, next: Field::new(Some(next)) });
            head.set(cx, (first..LEN.min(first + 1000)).fold(head.get(cx), link));
        });
    }
    gc.collect(Gen0).unwrap();

    let statistics = gc.statistics();
    assert!(statistics.marked_objects() < LEN * 3 / 4, "few objects were born old");
    assert!(statistics.cards_scanned() < 1000, "{} cards", statistics.cards_scanned());
    assert_list(&mut mutator, &head, LEN);
}
