//! The spans as any subscriber sees them.

use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use brickyard::Collection;
use tracing::{Event, Subscriber, span};
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{EnvFilter, Layer, prelude::*};

use crate::support::{builder, churn, collector, list, logged, one_cycle, pauses};

struct Seen {
    name: &'static str,
    parent: Option<&'static str>,
    fields: Vec<&'static str>,
    lifetime: Duration,
}

struct Watcher(Arc<Mutex<Vec<Seen>>>);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Watcher {
    fn on_new_span(&self, _: &span::Attributes<'_>, id: &span::Id, context: Context<'_, S>) {
        context.span(id).unwrap().extensions_mut().insert(Instant::now());
    }

    fn on_close(&self, id: span::Id, context: Context<'_, S>) {
        let span = context.span(&id).unwrap();
        self.0.lock().unwrap().push(Seen {
            name: span.name(),
            parent: span.parent().map(|parent| parent.name()),
            fields: span.fields().iter().map(|field| field.name()).collect(),
            lifetime: span.extensions().get::<Instant>().unwrap().elapsed(),
        });
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        self.0.lock().unwrap().push(Seen {
            name: event.metadata().name(),
            parent: context.event_span(event).map(|parent| parent.name()),
            fields: event.fields().map(|field| field.name()).collect(),
            lifetime: Duration::ZERO,
        });
    }
}

fn watch<R>(filter: &str, work: impl FnOnce() -> R) -> (R, Vec<Seen>) {
    let seen = Arc::default();
    let subscriber = tracing_subscriber::registry()
        .with(EnvFilter::new(filter))
        .with(Watcher(Arc::clone(&seen)));
    let result = tracing::subscriber::with_default(subscriber, work);
    (result, std::mem::take(&mut seen.lock().unwrap()))
}

fn count(seen: &[Seen], name: &str) -> usize {
    seen.iter().filter(|seen| seen.name == name).count()
}

#[test]
fn span_fields_add_up_to_the_statistics() {
    let (gc, log) = logged(churn);
    let (statistics, pauses) = (gc.statistics(), pauses(&log));
    let values = |field| pauses.iter().map(move |pause| pause[field].as_u64().unwrap());
    assert!(statistics.collections().gen0() > 0 && statistics.cards_scanned() > 0);
    assert!(values("index").eq(1..=statistics.pauses().count()));
    assert_eq!(
        values("duration_ns").max().map(Duration::from_nanos),
        Some(statistics.pauses().max())
    );
    for (field, total) in [
        ("duration_ns", statistics.pauses().total().as_nanos() as u64),
        ("time_to_stop_ns", statistics.time_to_stop().as_nanos() as u64),
        ("promoted_bytes", statistics.promoted_bytes()),
        ("moved_bytes", statistics.moved_bytes()),
        ("marked_objects", statistics.marked_objects()),
        ("roots_scanned", statistics.roots_scanned()),
        ("cards_scanned", statistics.cards_scanned()),
        ("cards_kept", statistics.cards_kept()),
        ("cards_cleared", statistics.cards_scanned() - statistics.cards_kept()),
        ("stolen", statistics.stolen()),
    ] {
        assert_eq!(values(field).sum::<u64>(), total, "{field}");
    }
}

#[test]
fn a_span_is_open_for_the_whole_of_its_pause() {
    let (gc, seen) = watch("brickyard=info", churn);
    let statistics = gc.statistics();
    assert_eq!(count(&seen, "gc.pause") as u64, statistics.pauses().count());
    assert!(seen.iter().map(|span| span.lifetime).sum::<Duration>() >= statistics.pauses().total());
    assert!(seen.iter().any(|span| span.lifetime >= statistics.pauses().max()));
}

#[test]
fn pauses_that_threads_ask_for_at_once_do_not_overlap() {
    let (_, log) = logged(|| {
        let (gc, subscriber) = (collector(), tracing::dispatcher::get_default(Clone::clone));
        let _kept = gc.attach().enter(|cx| cx.root(list(cx, 20_000)));
        let collect = || (0..10).for_each(|_| gc.collect(Collection::Full).unwrap());
        std::thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| tracing::dispatcher::with_default(&subscriber, collect));
            }
        });
    });
    let times = |pause: &serde_json::Value| {
        ["start_ns", "duration_ns"].map(|field| pause[field].as_u64().unwrap())
    };
    let mut pauses: Vec<_> = pauses(&log).iter().map(times).collect();
    pauses.sort_unstable();
    assert_eq!(pauses.len(), 30);
    assert!(pauses.windows(2).all(|pair| pair[0][0] + pair[0][1] <= pair[1][0]));
}

#[test]
fn a_pause_is_a_child_of_the_request_that_triggered_it() {
    let (_, seen) = watch("info", || tracing::info_span!("request").in_scope(churn));
    let mut pauses = seen.iter().filter(|span| span.name == "gc.pause").peekable();
    assert!(pauses.peek().is_some());
    assert!(pauses.all(|pause| pause.parent == Some("request")));
}

#[test]
fn env_filter_selects_pauses_and_live_phases() {
    let spans = |filter| {
        let ((), seen) = watch(filter, || collector().collect(Collection::Full).unwrap());
        (count(&seen, "gc.pause"), count(&seen, "gc.phase") > 0)
    };
    assert_eq!(spans("brickyard=warn"), (0, false));
    assert_eq!(spans("brickyard::gc=trace"), (1, false));
    assert_eq!(spans("brickyard=info"), (1, false));
    assert_eq!(spans("brickyard=debug"), (1, true));
}

#[test]
fn the_manual_lists_every_field() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/observability.md");
    let manual = std::fs::read_to_string(path).unwrap();
    let ((), seen) = watch("brickyard=debug", one_cycle);
    assert_eq!(count(&seen, "gc.background"), 1);
    for name in seen.iter().flat_map(|span| span.fields.iter().chain([&span.name])) {
        assert!(manual.contains(&format!("`{name}`")), "{name} is not in the manual");
    }
}

#[test]
fn allocations_are_sampled_in_the_current_span_only_when_asked() {
    let samples = |builder: brickyard::Builder| {
        let ((), seen) = watch("info", || {
            let mut mutator = builder.build().unwrap().attach();
            let _request = tracing::info_span!("request").entered();
            for _ in 0..100 {
                mutator.enter(|cx| _ = list(cx, 4000));
            }
        });
        seen.into_iter().filter(|event| event.name == "gc.sample").collect::<Vec<_>>()
    };
    assert!(samples(builder()).is_empty());
    // The nodes take 9.6 MB, which is 146 intervals.
    let samples = samples(builder().sample_interval(64 << 10));
    assert!((73..=292).contains(&samples.len()), "{} samples", samples.len());
    for sample in samples {
        assert_eq!(sample.parent, Some("request"));
        assert!(sample.fields.contains(&"type_name") && sample.fields.contains(&"size_bytes"));
    }
}

#[test]
fn the_thread_that_held_up_a_pause_is_named() {
    let gc = collector();
    let (inside, is_inside) = mpsc::channel();
    let laggard = std::thread::Builder::new().name(crate::support::HOSTILE_NAME.into()).spawn({
        let gc = gc.clone();
        move || {
            gc.attach().enter(|cx| {
                inside.send(()).unwrap();
                while !cx.should_yield() {
                    std::thread::yield_now();
                }
            });
        }
    });
    is_inside.recv().unwrap();
    let ((), log) = logged(|| gc.collect(Collection::Gen0).unwrap());
    laggard.unwrap().join().unwrap();
    assert_eq!(pauses(&log)[0]["slowest_thread"], crate::support::HOSTILE_NAME);
    let label = "{thread=\"</td><script>alert(\\\"x\\\")</script>\\\\\\n\u{1b}[2J\"}";
    assert!(gc.statistics().to_prometheus().contains(label));
}
