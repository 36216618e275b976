//! A collector and a workload that give every kind of pause.

use std::sync::OnceLock;

use brickyard::{Builder, Collection, Collector, Cx, Field, Gc, Trace};
use serde_json::Value;
use tracing::Dispatch;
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
    // While there is just one subscriber, `tracing` asks only the calling thread whether a span is
    // wanted, and remembers the answer: a test without a subscriber would silence the others.
    static BYSTANDERS: OnceLock<[Dispatch; 2]> = OnceLock::new();
    BYSTANDERS.get_or_init(|| [(); 2].map(|()| Dispatch::new(tracing_subscriber::registry())));
    Collector::builder().heaps(2).heap_limit(128 << 20)
}

pub fn collector() -> Collector {
    builder().build().unwrap()
}

/// Blocking collections only, so that a subscriber scoped to this thread sees them all.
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

/// A background cycle from start to end, reported when the collector's threads have been joined.
pub fn one_cycle() {
    let gc = collector();
    let _kept = gc.attach().enter(|cx| cx.root(list(cx, 1000)));
    gc.collect(Collection::Background).unwrap();
    gc.wait_for_background().unwrap();
}

pub const SAMPLE_LOG: &str = include_str!("../sample.jsonl");
pub const HOSTILE_NAME: &str = "</td><script>alert(\"x\")</script>\\\n\u{1b}[2J";
