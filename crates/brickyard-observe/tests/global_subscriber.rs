//! A global subscriber that is slow, panics or wants a stopped mutator's lock harms no pause.
//!
//! This is a process of its own: a scoped subscriber hides re-entry and does not reach other threads.

use std::cell::Cell;
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Once, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use brickyard::{Collection, Collector};
use tracing::{Subscriber, span};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::Context;
use tracing_subscriber::{Layer, prelude::*};

type Behaviour = Arc<dyn Fn(&'static str) + Send + Sync>;

static BEHAVIOUR: Mutex<Option<Behaviour>> = Mutex::new(None);
const CALLBACKS: [&str; 5] = ["new_span", "enter", "record", "exit", "close"];

struct Scripted;

fn behave(callback: &'static str) {
    let behaviour = BEHAVIOUR.lock().unwrap().clone();
    behaviour.inspect(|behaviour| behaviour(callback));
}

impl<S: Subscriber> Layer<S> for Scripted {
    fn on_new_span(&self, _: &span::Attributes<'_>, _: &span::Id, _: Context<'_, S>) {
        behave("new_span");
    }

    fn on_enter(&self, _: &span::Id, _: Context<'_, S>) {
        behave("enter");
    }

    fn on_record(&self, _: &span::Id, _: &span::Record<'_>, _: Context<'_, S>) {
        behave("record");
    }

    fn on_exit(&self, _: &span::Id, _: Context<'_, S>) {
        behave("exit");
    }

    fn on_close(&self, _: span::Id, _: Context<'_, S>) {
        behave("close");
    }
}

/// Runs `scenario` while the subscriber calls `behaviour` at every step of every span. Returns how
/// often it was called.
fn with_subscriber(
    behaviour: impl Fn(&Collector, &'static str) + Send + Sync + 'static,
    scenario: fn(&Collector),
) -> usize {
    static INSTALL: Once = Once::new();
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    INSTALL
        .call_once(|| tracing_subscriber::registry().with(LevelFilter::INFO).with(Scripted).init());
    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);

    let gc = Collector::builder().heaps(2).heap_limit(64 << 20).build().unwrap();
    let calls = Arc::new(AtomicUsize::new(0));
    *BEHAVIOUR.lock().unwrap() = Some(Arc::new({
        let (gc, calls) = (gc.clone(), calls.clone());
        move |callback| {
            calls.fetch_add(1, Ordering::Relaxed);
            behaviour(&gc, callback);
        }
    }));
    let (done, finished) = mpsc::channel();
    let own_handle = gc.clone();
    thread::spawn(move || {
        scenario(&own_handle);
        done.send(())
    });
    // Not a measure of speed: it turns a deadlock into a failure.
    let outcome = finished.recv_timeout(Duration::from_secs(120));
    let behaviour = BEHAVIOUR.lock().unwrap().take();
    drop(behaviour);
    outcome.expect("the scenario deadlocked or panicked");
    calls.load(Ordering::Relaxed)
}

fn collect_in_every_way(gc: &Collector) {
    let mut mutator = gc.attach();
    let kept = mutator.enter(|cx| cx.root(cx.alloc_str("kept")));
    for collection in [Collection::Gen0, Collection::Gen1, Collection::Full, Collection::Background]
    {
        gc.collect(collection).unwrap();
    }
    gc.wait_for_background().unwrap();
    gc.census().unwrap();
    mutator.enter(|cx| assert_eq!(&*kept.get(cx), "kept"));
    let collections = gc.statistics().collections();
    assert_eq!((collections.gen2(), collections.background()), (1, 1));
}

#[test]
fn however_slow_a_subscriber_is_other_threads_allocate_and_collect_meanwhile() {
    thread_local!(static IS_PROBE: Cell<bool> = const { Cell::new(false) });
    // Each callback lasts until another thread has done what a pause or a held lock would prevent.
    let wait_for_probe = |gc: &Collector, _| {
        let probe = || {
            IS_PROBE.set(true);
            gc.attach().enter(|cx| cx.alloc_str("probe").len());
            gc.collect(Collection::Gen0).unwrap();
            gc.statistics();
        };
        if !IS_PROBE.get() {
            thread::scope(|scope| scope.spawn(probe).join().unwrap());
        }
    };
    assert!(with_subscriber(wait_for_probe, collect_in_every_way) >= 6 * CALLBACKS.len());
}

#[test]
fn a_subscriber_that_panics_in_any_or_every_callback_stops_no_collection() {
    for victim in CALLBACKS.into_iter().chain(["all"]) {
        let panic = move |_: &Collector, callback| {
            if victim == callback || victim == "all" {
                std::panic::resume_unwind(Box::new("the subscriber panics"));
            }
        };
        assert!(with_subscriber(panic, collect_in_every_way) >= 6, "panics in {victim}");
    }
}

#[test]
fn a_subscriber_may_want_stdout_while_a_stopped_mutator_holds_its_lock() {
    let use_stdout = |_: &Collector, _| std::io::stdout().lock().flush().unwrap();
    let calls = with_subscriber(use_stdout, |gc| {
        let is_done = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| {
                let mut mutator = gc.attach();
                while !is_done.load(Ordering::Relaxed) {
                    let stdout = std::io::stdout().lock();
                    (0..1000).for_each(|_| mutator.enter(|_| ()));
                    drop(stdout);
                    // The lock is not fair.
                    thread::sleep(Duration::from_micros(50));
                }
            });
            (0..100).for_each(|_| gc.collect(Collection::Gen0).unwrap());
            is_done.store(true, Ordering::Relaxed);
        });
    });
    assert!(calls >= 100 * CALLBACKS.len());
}
