//! Collectors and heap types that several tests use.

#[path = "../harness/basics.rs"]
mod basics;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use brickyard::{Builder, Collection, Collector, Cx, Field, Gc, Mutator, Trace};

pub use basics::{Node, start as start_with};

/// Finalizers and drops wait for `run_finalizers`, so that tests can count them.
pub fn builder() -> Builder {
    Collector::builder().heaps(2).heap_limit(256 << 20).verify(true).finalizer_thread(false)
}

pub fn start() -> (Collector, Mutator) {
    start_with(builder())
}

pub fn full(gc: &Collector) {
    gc.collect(Collection::Full).unwrap();
}

/// Takes the survivors through every kind of collection.
pub fn collect_every_way(gc: &Collector) {
    for collection in [Collection::Gen0, Collection::Gen1, Collection::Background] {
        gc.collect(collection).unwrap();
    }
    gc.wait_for_background().unwrap();
    full(gc);
}

/// Leaves a gap, so that what is allocated next has somewhere to move to.
pub fn litter(cx: Cx<'_>) {
    cx.alloc([0_u64; 32]);
}

pub fn panic_message<R>(work: impl FnOnce() -> R) -> String {
    let payload = catch_unwind(AssertUnwindSafe(work)).err().expect("it should have panicked");
    match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => (*payload.downcast::<&str>().unwrap()).to_owned(),
    }
}

pub fn node(cx: Cx<'_>, value: u64) -> Gc<'_, Node<'_>> {
    cx.alloc(Node { value, next: Field::empty() })
}

#[derive(Clone, Default)]
pub struct Counter(Arc<AtomicUsize>);

impl Counter {
    pub fn bump(&self) {
        self.0.fetch_add(1, Ordering::SeqCst);
    }

    pub fn get(&self) -> usize {
        self.0.load(Ordering::SeqCst)
    }

    pub fn on_drop(&self) -> CountsDrop {
        CountsDrop(self.clone())
    }
}

#[derive(Trace)]
pub struct CountsDrop(#[trace(skip)] Counter);

impl Drop for CountsDrop {
    fn drop(&mut self) {
        self.0.bump();
    }
}
