//! The spans and events that a collector reports, with their targets, levels and fields.

use std::collections::BTreeMap;
use std::sync::{Mutex, Once};
use std::thread;
use std::time::{Duration, Instant};

use brickyard::{Collection, Collector};
use tracing::subscriber::Interest;
use tracing::{Metadata, Subscriber};
use tracing_subscriber::prelude::*;

static CALLSITES: Mutex<BTreeMap<&str, &Metadata>> = Mutex::new(BTreeMap::new());

struct Callsites;

impl<S: Subscriber> tracing_subscriber::Layer<S> for Callsites {
    fn register_callsite(&self, callsite: &'static Metadata<'static>) -> Interest {
        CALLSITES.lock().unwrap().insert(callsite.name(), callsite);
        Interest::always()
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
        lines.extend(callsite.fields().iter().map(|field| format!("  {field}")));
    }
    lines
}

fn report_everything() {
    let builder = Collector::builder().heaps(2).heap_limit(64 << 20).sample_interval(4 << 10);
    let gc = builder.slow_stop_warning(Duration::from_millis(1)).build().unwrap();
    let mut mutator = gc.attach();
    for _ in 0..100 {
        mutator.enter(|cx| (0..1000_u64).for_each(|number| _ = cx.alloc(number)));
    }
    gc.collect(Collection::Background).unwrap();
    gc.wait_for_background().unwrap();

    // Holds up a pause until the collector warns of it. If it never does, the listing shows that.
    thread::scope(|scope| {
        mutator.enter(|_| {
            scope.spawn(|| gc.collect(Collection::Full).unwrap());
            let give_up = Instant::now() + Duration::from_secs(60);
            let has_warned = || CALLSITES.lock().unwrap().contains_key("gc.slow_thread");
            while !has_warned() && Instant::now() < give_up {
                thread::sleep(Duration::from_millis(1));
            }
        });
    });
}
