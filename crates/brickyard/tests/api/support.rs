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

/// A value of a dynamic language, as most people write it.
#[derive(Clone, Copy, Debug, PartialEq, Trace)]
pub enum Dynamic<'gc> {
    Nil,
    Bits(u64),
    Text(Gc<'gc, str>),
    Both(u8, Gc<'gc, u64>, u64),
}

impl<'gc> Dynamic<'gc> {
    /// Each variant in turn. The bits look like a reference, to the middle of an object.
    pub fn nth(cx: Cx<'gc>, n: u64) -> Self {
        match n % 4 {
            0 => Self::Bits(Gc::as_ptr(cx.alloc([n; 4])).addr() as u64 + 16),
            1 => Self::Text(cx.alloc_str(&n.to_string())),
            2 => Self::Both(n as u8, cx.alloc(n), n),
            _ => Self::Nil,
        }
    }

    /// The same however its objects move.
    pub fn describe(self) -> String {
        match self {
            Self::Nil => "nil".into(),
            Self::Bits(bits) => format!("bits {bits}"),
            Self::Text(text) => format!("text {text}"),
            Self::Both(low, boxed, n) => format!("both {low} {boxed} {n}"),
        }
    }
}

/// A fixed sequence of well-mixed numbers.
pub fn scrambled(step: u64) -> u64 {
    let mixed = step.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32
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
