//! Micro-benchmarks: `cargo bench -p brickyard-benches --bench micro [-- FILTER]`.

#![forbid(unsafe_code)]

mod collection;
mod mutator;
mod phase_clock;
mod reporting;

use std::time::Duration;

use brickyard::{Cx, Field, Gc, Trace};
use criterion::Criterion;

/// 24 bytes with its header.
#[derive(Trace)]
struct Node<'gc> {
    left: Field<'gc, Node<'gc>>,
    right: Field<'gc, Node<'gc>>,
}

type Link<'gc> = Option<Gc<'gc, Node<'gc>>>;

#[inline(always)]
fn node<'gc>(cx: Cx<'gc>, left: Link<'gc>, right: Link<'gc>) -> Gc<'gc, Node<'gc>> {
    cx.alloc(Node { left: Field::new(left), right: Field::new(right) })
}

#[inline(always)]
fn leaf(cx: Cx<'_>) -> Gc<'_, Node<'_>> {
    node(cx, None, None)
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    reporting::without_subscriber(&mut criterion);
    mutator::allocation(&mut criterion);
    mutator::barrier(&mut criterion);
    mutator::enter(&mut criterion);
    mutator::roots(&mut criterion);
    collection::card_scanning(&mut criterion);
    collection::marking(&mut criterion);
    collection::relocation(&mut criterion);
    criterion.final_summary();
}
