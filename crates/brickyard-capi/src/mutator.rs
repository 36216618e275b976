//! A mutator as C holds it.

use std::rc::Rc;
use std::sync::Arc;

use brickyard::raw::fast_paths::{GRANULE, LARGEST_IN_RUNS, RUNS_PER_SCAN, Tables};
use brickyard::raw::{self, Scan, StackScan};

use crate::collector::Collector;
use crate::error::Result;

#[repr(C)]
pub struct Run {
    cursor: *mut u8,
    limit: *mut u8,
}

#[repr(C)]
pub struct MutatorHead {
    state: *mut u8,
    heap_start: usize,
    heap_size: usize,
    youth: *const u8,
    gen0_cards: *const u64,
    older_cards: *const u64,
    runs: *mut Run,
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
            runs: raw.runs().cast(),
        };
        Ok(Self { head, raw, collector: collector.share() })
    }

    /// What `brickyard_alloc_untyped_inline` does.
    #[inline(always)]
    pub fn take_from_run(&self, size: usize, scan: Scan) -> Option<*mut u8> {
        let class = Some(size.wrapping_sub(1) / GRANULE)
            .filter(|&class| class < LARGEST_IN_RUNS / GRANULE && self.raw.is_inside())?;
        // SAFETY: the run is one of this mutator's, and no pause touches it while that is inside.
        let run = unsafe { &mut *self.head.runs.add(scan as usize * RUNS_PER_SCAN + class) };
        let next = run.cursor.wrapping_add((class + 1) * GRANULE);
        (run.cursor != run.limit).then(|| std::mem::replace(&mut run.cursor, next))
    }

    pub fn to_c(self: &Rc<Self>) -> *mut Self {
        Rc::as_ptr(self).cast_mut()
    }
}
