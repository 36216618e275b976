//! A collector and a workload that give every kind of pause.

use std::time::{Duration, Instant};

use brickyard::{Builder, Collection, Collector, Cx, Field, Gc, Trace};
use brickyard_observe::Report;
use serde_json::{Value, json};
use tracing_subscriber::prelude::*;

#[derive(Trace)]
pub struct Node<'gc> {
    pub next: Field<'gc, Node<'gc>>,
    pub other: Field<'gc, Node<'gc>>,
}

pub fn node<'gc>(cx: Cx<'gc>, next: Option<Gc<'gc, Node<'gc>>>) -> Gc<'gc, Node<'gc>> {
    let node = cx.alloc(Node { next: Field::empty(), other: Field::empty() });
    node.next.set(cx, next);
    node
}

pub fn list<'gc>(cx: Cx<'gc>, length: usize) -> Gc<'gc, Node<'gc>> {
    (1..length).fold(node(cx, None), |next, _| node(cx, Some(next)))
}

pub fn builder() -> Builder {
    Collector::builder().heaps(2).heap_limit(128 << 20)
}

pub fn collector() -> Collector {
    builder().build().unwrap()
}

/// Blocking collections only, so that nothing is reported after it returns.
pub fn churn() -> Collector {
    let gc = builder().gen0_size(256 << 10).background(false).build().unwrap();
    let mut mutator = gc.attach();
    let old = mutator.enter(|cx| cx.root(list(cx, 50_000)));
    gc.collect(Collection::Full).unwrap();
    for _ in 0..100 {
        mutator.enter(|cx| old.get(cx).other.set(cx, Some(list(cx, 1000))));
    }
    gc.collect(Collection::Gen1).unwrap();
    gc.census().unwrap();
    gc
}

/// What `work` returns, and the log that it left.
pub fn logged<R>(work: impl FnOnce() -> R) -> (R, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (layer, guard) = brickyard_observe::log_layer(file.path()).unwrap();
    let result =
        tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), work);
    assert_eq!(guard.finish().unwrap(), 0);
    (result, std::fs::read_to_string(file.path()).unwrap())
}

pub fn records(log: &str) -> Vec<Value> {
    log.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The line of a 1 ms pause that starts at `10 * index` ms, with some fields changed.
pub fn pause(index: u64, changes: Value) -> String {
    let mut record = json!({
        "brickyard_log": 1, "kind": "pause", "index": index, "generation": 0, "reason": "allocation",
        "unix_us": 1_700_000_000_000_000 + index * 10_000, "start_ns": index * 10_000_000,
        "duration_ns": 1_000_000,
    });
    record.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    format!("{record}\n")
}

/// The summary with single spaces between columns.
pub fn summary(log: &str) -> String {
    Report::read(log.as_bytes())
        .unwrap()
        .to_string()
        .split(' ')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

pub fn pauses(log: &str) -> Vec<Value> {
    records(log).into_iter().filter(|record| record["kind"] == "pause").collect()
}

/// Not a measure of speed: it turns a hang into a failure.
#[track_caller]
pub fn wait_until(mut is_so: impl FnMut() -> bool) {
    let give_up = Instant::now() + Duration::from_secs(120);
    while !is_so() {
        assert!(Instant::now() < give_up, "it never came to pass");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// A background cycle from start to end, reported when the collector's threads have been joined.
pub fn one_cycle() {
    let gc = collector();
    let _kept = gc.attach().enter(|cx| cx.root(list(cx, 1000)));
    gc.collect(Collection::Background).unwrap();
    gc.wait_for_background().unwrap();
}

pub const SAMPLE_LOG: &str = include_str!("../sample.jsonl");
pub const HOSTILE_NAME: &str = "</td><script>alert(\"x\")</script>\\\n\u{1b}[2J";
