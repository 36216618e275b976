//! The part of the harness that the `api` tests, which forbid `unsafe`, use too.

use brickyard::{Builder, Collector, Field, Mutator, Trace};

#[derive(Trace)]
pub struct Node<'gc> {
    pub value: u64,
    pub next: Field<'gc, Node<'gc>>,
}

pub fn start(builder: Builder) -> (Collector, Mutator) {
    let gc = builder.build().unwrap();
    let mutator = gc.attach();
    (gc, mutator)
}
