//! A stall, from the thread that suffers it to every output.
//!
//! A busy machine can add stalls of its own, so these look for the ones that they bring about.

use std::time::Duration;
use std::{fs, thread};

use brickyard::{Collection, Collector, Opaque, Rootable, Trace, Tracer, raw};
use brickyard_observe::{Report, log_layer, trace_layer};
use serde_json::Value;
use tracing::{Subscriber, span};
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{Layer, prelude::*};

use crate::support::{builder, list, logged, records, wait_until};

const DELAY: Duration = Duration::from_millis(3);

/// The listener runs on the thread that ran the pause, once that is over.
fn slow_after_pauses(gc: Collector) -> Collector {
    raw::set_pause_listener(&gc, |_| thread::sleep(DELAY));
    gc
}

fn stalls(log: &str, cause: &str) -> Vec<Value> {
    let all = records(log).into_iter();
    all.filter(|record| record["kind"] == "stall" && record["cause"] == cause).collect()
}

fn has_stalled_for(gc: &Collector, wanted: &str) -> bool {
    gc.statistics().stalls().by_cause().any(|(cause, count, _)| cause == wanted && count > 0)
}

/// Fills the heap with garbage in one entry, so that the next must make room.
fn overfill(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| while cx.try_alloc([0u64; 32]).is_ok() {});
}

/// Checks that each stall is reported outside the heap, in the thread's span.
struct InRequest(Collector);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for InRequest {
    fn on_new_span(&self, _: &span::Attributes<'_>, id: &span::Id, context: Context<'_, S>) {
        let span = context.span(id).unwrap();
        if let Some(parent) = span.parent().filter(|_| span.name() == "gc.stall") {
            let mut notes = parent.extensions_mut();
            let was_outside = notes.remove::<bool>().unwrap_or(true);
            notes.insert(was_outside && self.0.wait_for_background().is_ok());
        }
    }
}

#[test]
fn waiting_for_room_reaches_the_span_the_log_the_trace_the_statistics_and_the_report() {
    let gc = slow_after_pauses(builder().heap_limit(8 << 20).background(false).build().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let [log, trace] = ["log", "trace"].map(|name| folder.path().join(name));
    let ((to_log, first), (to_trace, second)) =
        (log_layer(&log).unwrap(), trace_layer(&trace).unwrap());
    let subscriber =
        tracing_subscriber::registry().with(to_log).with(to_trace).with(InRequest(gc.clone()));
    tracing::subscriber::with_default(subscriber, || {
        let mut mutator = gc.attach();
        overfill(&mut mutator);
        let request = tracing::info_span!("request").entered();
        mutator.enter(|_| ());
        let was_outside = request.with_subscriber(|(id, dispatch)| {
            let registry = dispatch.downcast_ref::<tracing_subscriber::Registry>()?;
            registry.span(id)?.extensions().get::<bool>().copied()
        });
        assert_eq!(was_outside, Some(Some(true)));
    });
    assert_eq!((first.finish().unwrap(), second.finish().unwrap()), (0, 0));

    let (log, statistics) = (fs::read_to_string(log).unwrap(), gc.statistics());
    let [stall] = &stalls(&log, "room")[..] else { panic!("{log}") };
    let length = Duration::from_nanos(stall["duration_ns"].as_u64().unwrap());
    assert!(length >= DELAY && stall["thread"] == thread::current().name().unwrap(), "{stall}");
    assert!(statistics.stalls().by_cause().any(|counted| counted == ("room", 1, length)));
    assert_eq!(statistics.stalls().count() as usize, log.matches(r#""kind":"stall""#).count());
    assert!(statistics.to_prometheus().contains("brickyard_stalls_total{cause=\"room\"} 1\n"));
    let events: Vec<Value> = serde_json::from_slice(&fs::read(trace).unwrap()).unwrap();
    assert!(events.iter().any(|it| it["name"] == "gc.stall" && it["args"]["cause"] == "room"));
    assert!(Report::read(log.as_bytes()).unwrap().to_string().contains("\nroom "));
}

#[test]
fn time_lost_around_a_pause_is_a_stall() {
    let (pauses, log) = logged(|| {
        let gc =
            slow_after_pauses(builder().gen0_size(256 << 10).background(false).build().unwrap());
        let mut mutator = gc.attach();
        (0..50).for_each(|_| mutator.enter(|cx| _ = list(cx, 1000)));
        gc.statistics().pauses().count() as usize
    });
    assert!(pauses > 0 && stalls(&log, "restart").len() >= pauses, "{log}");
}

/// It takes the marker a while.
struct Slow;

// SAFETY: it holds no references, and has no lifetime to change.
unsafe impl<'a> Rootable<'a> for Slow {
    type At<'b> = Slow;

    fn trace(&self, _: &mut Tracer<'_>) {
        thread::sleep(DELAY);
    }
}

// SAFETY: it holds no references.
unsafe impl Trace<'_> for Slow {}

#[test]
fn helping_a_cycle_is_a_stall() {
    let ((), log) = logged(|| {
        let gc = builder().heap_limit(16 << 20).build().unwrap();
        let mut mutator = gc.attach();
        let _kept =
            mutator.enter(|cx| cx.root(cx.alloc_array(20, |_| cx.alloc((Slow, list(cx, 5000))))));
        // The collector's own thread may do all of one cycle.
        wait_until(|| {
            gc.collect(Collection::Background).unwrap();
            (0..100).for_each(|_| mutator.enter(|cx| _ = cx.alloc_slice(&[0u8; 20_000])));
            has_stalled_for(&gc, "assist")
        });
    });
    assert!(!stalls(&log, "assist").is_empty());
}

#[test]
fn waiting_for_drops_is_a_stall() {
    struct Lingering;

    impl Drop for Lingering {
        fn drop(&mut self) {
            thread::sleep(DELAY);
        }
    }

    let ((), log) = logged(|| {
        let gc = builder().heap_limit(8 << 20).build().unwrap();
        let mut mutator = gc.attach();
        wait_until(|| {
            mutator.enter(|cx| _ = cx.alloc(Opaque((Lingering, [0u8; 100_000]))));
            has_stalled_for(&gc, "cleanup")
        });
    });
    assert!(!stalls(&log, "cleanup").is_empty());
}
