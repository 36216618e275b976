//! What the `collecting` and `production` tests share.

// Each of the two uses only a part.
#![allow(dead_code)]

mod basics;
pub mod process;
pub mod reports;

use brickyard::{Builder, Collection, Collector, Cx, Field, Gc, Mutator, Root, Statistics};

pub use basics::{Node, start};

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

/// A node with its header.
pub const NODE_BYTES: usize = 24;

pub type NodeRoot = Root<Node<'static>>;

pub fn node<'gc>(cx: Cx<'gc>, value: u64, next: Option<Gc<'gc, Node<'gc>>>) -> Gc<'gc, Node<'gc>> {
    cx.alloc(Node { value, next: Field::new(next) })
}

/// A verified collector whose nursery is so large that small tests decide when it collects.
pub fn manual() -> Builder {
    Collector::builder().heaps(2).heap_limit(1024 * MIB).gen0_size(64 * MIB).verify(true)
}

/// A list of the values from `len - 1` down to zero, built with chances to collect.
pub fn list(mutator: &mut Mutator, len: u64) -> NodeRoot {
    let head = mutator.enter(|cx| cx.root(node(cx, 0, None)));
    for first in (1..len).step_by(1000) {
        mutator.enter(|cx| {
            let values = first..len.min(first + 1000);
            head.set(cx, values.fold(head.get(cx), |next, value| node(cx, value, Some(next))));
        });
    }
    head
}

#[track_caller]
pub fn assert_list(mutator: &mut Mutator, head: &NodeRoot, len: u64) {
    let intact = mutator.enter(|cx| {
        let nodes = std::iter::successors(Some(head.get(cx)), |node| node.next.get());
        nodes.map(|node| node.value).eq((0..len).rev())
    });
    assert!(intact, "the list of {len} nodes has changed");
}

/// Allocates about `bytes` of garbage, with chances to collect.
pub fn churn(mutator: &mut Mutator, bytes: usize) {
    for _ in 0..bytes.div_ceil(16 * KIB) {
        mutator.enter(|cx| {
            for _ in 0..16 {
                cx.alloc_slice(&[0xA5u8; KIB - 16]);
            }
        });
    }
}

/// Brings everything that is alive to gen2.
pub fn tenure(gc: &Collector) {
    for _ in 0..3 {
        gc.collect(Collection::Gen1).unwrap();
    }
}

/// How much one collection adds to `counter`.
pub fn cost(gc: &Collector, collection: Collection, counter: fn(&Statistics) -> u64) -> u64 {
    let before = counter(&gc.statistics());
    gc.collect(collection).unwrap();
    counter(&gc.statistics()) - before
}

/// A seeded sequence of numbers below `bound`.
pub fn random_below(bound: usize) -> impl FnMut() -> usize {
    let mut state = 0x9E37_79B9_7F4A_7C15u64;
    move || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        state as usize % bound
    }
}
