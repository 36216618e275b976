//! The spans and events that a collector reports, with their targets, levels and fields, and the
//! values of those fields that are a fixed set.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, Once};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use brickyard::{Collection, Collector};
use tracing::field::Field;
use tracing::span::{Attributes, Id};
use tracing::subscriber::Interest;
use tracing::{Metadata, Subscriber};
use tracing_subscriber::layer::Context;
use tracing_subscriber::prelude::*;

static CALLSITES: Mutex<BTreeMap<&str, &Metadata>> = Mutex::new(BTreeMap::new());
static PHASES: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

struct Callsites;

impl<S: Subscriber> tracing_subscriber::Layer<S> for Callsites {
    fn register_callsite(&self, callsite: &'static Metadata<'static>) -> Interest {
        CALLSITES.lock().unwrap().insert(callsite.name(), callsite);
        Interest::always()
    }

    fn on_new_span(&self, span: &Attributes<'_>, _: &Id, _: Context<'_, S>) {
        if span.metadata().name() == "gc.phase" {
            span.record(&mut |_: &Field, phase: &dyn fmt::Debug| {
                PHASES.lock().unwrap().insert(format!("{phase:?}"));
            });
        }
    }
}

/// Comes before any test's first collector: `tracing` may never tell a subscriber of a span that
/// another thread reaches while it is being installed.
pub fn listen() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| tracing_subscriber::registry().with(Callsites).init());
}

pub fn list() -> Vec<String> {
    listen();
    report_everything();
    let mut lines = Vec::new();
    for (name, callsite) in CALLSITES.lock().unwrap().iter() {
        let kind = if callsite.is_span() { "span" } else { "event" };
        lines.push(format!("{kind} {name}, {} in {}", callsite.level(), callsite.target()));
        for field in callsite.fields() {
            let values = match field.name() {
                "phase" => PHASES.lock().unwrap().clone(),
                label @ ("reason" | "cause") => values_of(label),
                _ => BTreeSet::new(),
            };
            lines.push(format!("  {field}"));
            lines.extend(values.iter().map(|value| format!("    {value}")));
        }
    }
    lines
}

/// Some reasons and causes are hard to bring about, but the metrics have a label for each, by the same name.
fn values_of(label: &str) -> BTreeSet<String> {
    let gc = Collector::builder().heaps(1).heap_limit(64 << 20).build().unwrap();
    let opening = format!("{{{label}=");
    let value = |line: &str| Some(line.split_once(&opening)?.1.split_once('}')?.0.to_owned());
    gc.statistics().to_prometheus().lines().filter_map(value).collect()
}

fn report_everything() {
    let builder = Collector::builder().heaps(2).heap_limit(64 << 20).sample_interval(4 << 10);
    let gc = builder.verify(true).slow_stop_warning(Duration::from_millis(1)).build().unwrap();
    let mut mutator = gc.attach();
    for _ in 0..100 {
        mutator.enter(|cx| (0..1000_u64).for_each(|number| _ = cx.alloc(number)));
    }
    // A survivor among garbage takes a pause through every phase.
    let _kept = mutator.enter(|cx| cx.root(cx.alloc(0_u64)));
    gc.collect(Collection::Full).unwrap();
    gc.collect(Collection::Background).unwrap();
    gc.wait_for_background().unwrap();

    // Making room for nearly all of the heap takes a pause, which the listener makes a stall of.
    brickyard::raw::set_pause_listener(&gc, |_| thread::sleep(Duration::from_millis(2)));
    mutator.enter(|cx| cx.alloc_slice(&vec![0_u8; 20 << 20]).len());
    gc.make_room(48 << 20).unwrap();

    // Holds up a pause until the collector warns of it. If it never does, the listing shows that.
    thread::scope(|scope| {
        mutator.enter(|_| {
            scope.spawn(|| gc.collect(Collection::Full).unwrap());
            let give_up = Instant::now() + Duration::from_secs(60);
            let has_warned = || CALLSITES.lock().unwrap().contains_key("gc.slow_stop");
            while !has_warned() && Instant::now() < give_up {
                thread::sleep(Duration::from_millis(1));
            }
        });
    });
}
