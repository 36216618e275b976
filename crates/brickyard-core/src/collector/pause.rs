//! The frame of every pause: open the span, stop the world, do the work, restart, and only then
//! report and hand out what is left to do.

use super::Finalizer;
use super::local::Member;
use super::schedule::Request;
use super::shared::{Shared, State};
use crate::collect::background::Stage;
use crate::collect::{Doomed, abort_on_panic};
use crate::memory::Address;
use crate::mutator::{Handle, Sources, Stopped};
use crate::report::{self, CycleSpan, Interval, PauseRecord, Phase, Reason};
use crate::sync::lock;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// Proof that the world is stopped, that no thread holds any of the heap, and so that every region
/// is walkable.
pub struct Pause<'a> {
    pub shared: &'a Shared,
    pub state: &'a mut State,
    pub sources: &'a Sources,
    pub record: &'a mut PauseRecord,
    /// The threads that have allocated since the last pause.
    pub allocating: usize,
    pub finalizers: Vec<(Handle, Finalizer)>,
    pub doomed: Vec<Doomed>,
    /// For the cycle that this pause may open.
    pub cycle_span: Option<CycleSpan>,
}

impl PauseRecord {
    /// Counts `work` as a phase.
    pub(super) fn time<R>(&mut self, phase: Phase, work: impl FnOnce(&mut Self) -> R) -> R {
        let _span = report::live_phase(phase);
        let began = Instant::now();
        let result = work(self);
        self.phases.push(Interval { phase, offset: began - self.start, duration: began.elapsed() });
        result
    }
}

impl Shared {
    /// Runs a collecting pause. The caller is outside every heap.
    pub(super) fn pause(self: &Arc<Self>, request: Request) {
        self.pause_then(request, || {});
    }

    /// `before_restart` runs once the work is done.
    pub(super) fn pause_then(self: &Arc<Self>, request: Request, before_restart: impl FnOnce()) {
        let opens = matches!(request, Request::Open | Request::OpenAfter(_));
        let cycle_span = opens.then(|| self.reporter.open_cycle());
        self.with_world_stopped(Reason::Allocation, cycle_span, |pause| {
            abort_on_panic(|| pause.serve(request));
            before_restart();
        });
        self.triggers.stress_rounds.fetch_add(1, Relaxed);
        self.close_cycle_spans();
        self.conductor.notice_pause(self, opens);
    }

    pub(super) fn stop_world(&self, record: &mut PauseRecord) -> Stopped<'_, Member> {
        let slow_after = self.settings.slow_stop_warning;
        let warn = |slow: &Member| self.warnings.submit([(slow.name().to_owned(), slow_after)]);
        let _span = report::live_phase(Phase::Stop);
        let stopped = self.handshake.stop(slow_after, warn);
        record.start = stopped.requested;
        record.time_to_stop = record.start.elapsed();
        let (offset, duration) = (Duration::ZERO, record.time_to_stop);
        record.phases.push(Interval { phase: Phase::Stop, offset, duration });
        record.slowest_thread = stopped.last_out.as_ref().map(|member| member.name().to_owned());
        stopped
    }

    /// The sizes of the generations. A collection counts them again from zero, which must not show.
    pub(super) fn steady_sizes(&self) -> [usize; 3] {
        lock(&self.sizes_before_pause).unwrap_or_else(|| self.space.sizes())
    }

    /// Completes the record, just before the restart.
    pub(super) fn count_pause(&self, state: &mut State, record: &mut PauseRecord) {
        state.pauses += 1;
        record.index = state.pauses;
        record.after = self.space.sizes();
        record.gen0_budget = self.triggers.gen0_budget.load(Relaxed);
        record.committed_bytes = self.space.supply.committed_bytes();
        record.heap_limit = self.settings.heap_limit;
        // Taken first: waking the mutators can cost this thread its core, which is no part of the pause.
        record.duration = record.start.elapsed();
        self.reporter.count_pause(record);
    }

    pub(super) fn with_world_stopped<R>(
        &self,
        reason: Reason,
        cycle_span: Option<CycleSpan>,
        work: impl FnOnce(&mut Pause) -> R,
    ) -> R {
        let span = self.reporter.open_pause();
        let mut record = PauseRecord::begin(reason);
        let stopped = self.stop_world(&mut record);
        let (mut state, sources) = (lock(&self.state), self.sources.lock());

        // SAFETY: the world is stopped for as long as these are used.
        let threads = || stopped.members.iter().map(|member| unsafe { member.thread() });
        let allocating =
            threads().filter(|thread| thread.bump.cursor.get() != Address::default()).count();
        threads().for_each(|thread| self.collect_buffers(thread));
        self.space.close_nurseries();
        record.before = self.space.sizes();
        *lock(&self.sizes_before_pause) = Some(record.before);

        let (finalizers, doomed) = Default::default();
        let mut pause = Pause {
            shared: self,
            state: &mut state,
            sources: &sources,
            record: &mut record,
            allocating,
            finalizers,
            doomed,
            cycle_span,
        };
        let result = work(&mut pause);
        let Pause { finalizers, doomed, cycle_span, .. } = pause;

        *lock(&self.sizes_before_pause) = None;
        state.handles.retire(&self.handles);
        let marking = self.background.stage() == Stage::Marking;
        threads().for_each(|thread| thread.barrier.marking.set(marking));
        // Queued before anyone can ask for them to be run, but no thread is woken in the pause.
        self.finalization.enqueue(finalizers, doomed);
        drop(sources);
        self.count_pause(&mut state, &mut record);
        drop(state);
        drop(stopped);

        self.reporter.close_pause(span, &record);
        cycle_span.into_iter().for_each(|unused| self.reporter.discard_cycle(unused));
        self.finalization.wake();
        result
    }
}
