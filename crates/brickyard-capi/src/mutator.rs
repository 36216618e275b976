//! A mutator as C holds it.

use std::rc::Rc;
use std::sync::Arc;

use brickyard::raw::fast_paths::Tables;
use brickyard::raw::{self, StackScan};

use crate::collector::Collector;
use crate::error::Result;

#[repr(C)]
pub struct MutatorHead {
    state: *mut u8,
    heap_start: usize,
    heap_size: usize,
    youth: *const u8,
    gen0_cards: *const u64,
    older_cards: *const u64,
    runs: *mut u8,
}

#[repr(C)]
pub struct Mutator {
    head: MutatorHead,
    pub raw: raw::Mutator,
    pub collector: Arc<Collector>,
}

impl Mutator {
    /// It holds the collector in the way that `gc` does.
    pub fn new(collector: &Collector, gc: &brickyard::Collector, scan: StackScan) -> Result<Self> {
        let (raw, tables) = (raw::Mutator::attach(gc, scan)?, Tables::of(gc));
        let head = MutatorHead {
            state: raw.state(),
            heap_start: tables.heap().start,
            heap_size: tables.heap().len(),
            youth: tables.youth(),
            gen0_cards: tables.gen0_cards(),
            older_cards: tables.older_cards(),
            runs: raw.runs(),
        };
        Ok(Self { head, raw, collector: collector.share() })
    }

    pub fn to_c(self: &Rc<Self>) -> *mut Self {
        Rc::as_ptr(self).cast_mut()
    }
}
