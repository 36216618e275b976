//! What a mutator notes inside the heap, and reports once it is outside: a subscriber may block, which
//! it must not do while the thread holds up a pause.

use crate::control::{Engine, room};
use crate::mutator::depth;
use crate::report::{Cause, HeldStalls, Sample, StallRecord};
use std::cell::{Cell, RefCell};
use std::time::Instant;

#[derive(Default)]
pub(super) struct News {
    /// Not the gate's attention, which would make the mutator yield.
    is_due: Cell<bool>,
    samples: RefCell<Vec<Sample>>,
    stalls: HeldStalls,
    /// The size of the latest allocation that failed.
    failed_bytes: Cell<Option<usize>>,
}

impl News {
    #[inline(always)]
    pub fn is_due(&self) -> bool {
        self.is_due.get()
    }

    pub fn note_sample(&self, sample: Sample) {
        self.samples.borrow_mut().push(sample);
        self.is_due.set(true);
    }

    pub fn note_failure(&self, bytes: usize) {
        self.failed_bytes.set(Some(bytes));
        self.is_due.set(true);
    }

    pub fn forget_failure(&self) {
        self.failed_bytes.take();
    }

    /// Runs `work`, whose time is a delay of this thread.
    pub fn delayed<R>(&self, cause: Cause, work: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = work();
        self.note_delay(StallRecord::since(cause, start));
        result
    }

    pub fn note_delay(&self, delay: StallRecord) {
        if self.stalls.note(delay) {
            self.is_due.set(true);
        }
    }

    #[cold]
    #[inline(never)]
    pub fn report(&self, engine: &Engine) {
        // It is kept for when the thread is in no heap at all.
        if depth::is_inside_any_heap() || engine.home.is_elsewhere() {
            return;
        }
        let reporter = &engine.reporting.reporter;
        // Most failures are made good by collecting. The next entry would do that, but may never come.
        if let Some(bytes) = self.failed_bytes.take().filter(|_| reporter.awaits_out_of_memory())
            && (std::thread::panicking()
                || self.delayed(Cause::Room, || room::make_room(engine, bytes)).is_err()
                || engine.budget.is_exhausted())
        {
            reporter.tell(|observer| observer.out_of_memory());
        }
        self.is_due.set(false);
        self.samples.take().into_iter().for_each(Sample::emit);
        reporter.report_stalls(&self.stalls);
    }
}
