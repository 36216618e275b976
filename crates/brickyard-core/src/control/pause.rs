//! The frame of every pause: open the span, stop the world, do the work, restart, and only then
//! report and hand out what is left to do.

use super::engine::{Engine, Workshop};
use crate::collect::Host;
use crate::collect::background::Stage;
use crate::heap::{Stopped, Walk};
use crate::mutator::{FinalizerHook, Handle, HandleKind, Member, RootSet, Sources, Stop};
use crate::object::Object;
use crate::report::{self, Interval, PauseRecord, Phase, Reason};
use crate::sync::lock;
use std::time::{Duration, Instant};

/// What the work of a pause is given.
pub struct Pause<'a> {
    pub stopped: Stopped<'a>,
    pub engine: &'a Engine,
    pub workshop: &'a Workshop,
    pub sources: &'a Sources,
    pub record: &'a mut PauseRecord,
    /// The threads that have allocated since the last pause.
    pub allocating: usize,
}

impl<'a> Pause<'a> {
    pub fn walk(&self) -> Walk<'a> {
        Walk::new(&self.engine.heaps.space, self.stopped)
    }

    /// Every root, whatever list its handle is on, and the data of finalizers. They are not for moving.
    pub fn all_roots(&self) -> RootSet {
        let mut roots = RootSet::gather_all(self.walk(), self.sources, &self.engine.handles);
        self.engine.resting.gather_all(self.walk(), &mut roots);
        let mut add = |hook: &FinalizerHook| roots.add_held(hook.data());
        lock(&self.engine.death_hooks).finalizers().for_each(|(_, hook)| add(hook));
        self.engine.background.marking.for_each_finalizer(add);
        roots
    }

    /// Keeps an object beyond the pause.
    pub fn make_handle(&self, object: Object) -> Handle {
        self.workshop.handles.make(&self.engine.handles, object.into(), HandleKind::Strong, || {})
    }
}

pub fn stop_world<'a>(
    engine: &'a Engine,
    host: Option<&dyn Host>,
    record: &mut PauseRecord,
) -> Stop<'a, Member> {
    let slow_after = engine.settings.slow_stop_warning;
    let warn = |slow: &Member| engine.reporting.warn_of_slow_stop(slow.name(), slow_after);
    let _span = report::live_phase(Phase::Stop);
    let asked_host = host.map(|host| {
        engine.workers.start_ahead(engine.budget.active_heaps());
        let asked = Instant::now();
        host.stop();
        asked
    });
    let stop = engine.handshake.stop(slow_after, warn);
    record.start = asked_host.unwrap_or(stop.requested);
    record.time_to_stop = record.start.elapsed();
    let (offset, duration) = (Duration::ZERO, record.time_to_stop);
    record.phases.push(Interval { phase: Phase::Stop, offset, duration });
    record.slowest_thread = stop.last_out.as_ref().map(|member| member.name().to_owned());
    stop
}

/// Completes the record, just before the restart.
pub fn count_pause(engine: &Engine, record: &mut PauseRecord) {
    record.after = engine.heaps.generations.sizes();
    record.gen0_budget = engine.budget.gen0_budget();
    record.committed_bytes = engine.heaps.supply.committed_bytes();
    record.heap_limit = engine.settings.heap_limit;
    engine.reporting.count_pause(record);
}

/// Runs `work` in a pause. The caller is outside every heap.
pub fn with_world_stopped<R>(
    engine: &Engine,
    reason: Reason,
    work: impl FnOnce(&mut Pause) -> R,
) -> R {
    let span = engine.reporting.reporter.open_pause();
    let mut record = PauseRecord::begin(reason);
    let stop = stop_world(engine, engine.host, &mut record);
    let (workshop, sources) = (lock(&engine.workshop), engine.sources.lock());

    // SAFETY: the world is stopped until `stop` is dropped, after the last use of these.
    let threads = || stop.members.iter().map(|member| unsafe { member.thread() });
    // SAFETY: the same; and the chunks are given up before anything is walked.
    let stopped = unsafe { Stopped::assume() };
    let allocating = threads().filter(|thread| thread.has_allocated()).count();
    engine.budget.note_unused(threads().map(|it| it.runs.unused_bytes(&engine.heaps.space)).sum());
    threads().for_each(|thread| engine.collect_buffers(stopped.as_inside(), thread));
    engine.heaps.close_nurseries();
    record.before = engine.heaps.generations.sizes();
    engine.reporting.hold_sizes(stopped, record.before);

    let mut pause = Pause {
        stopped,
        engine,
        workshop: &workshop,
        sources: &sources,
        record: &mut record,
        allocating,
    };
    let result = work(&mut pause);

    workshop.handles.retire(&engine.handles);
    let marking = engine.background.stage() == Stage::Marking;
    threads().for_each(|thread| thread.barrier.marking.set(marking));
    drop(sources);
    count_pause(engine, &mut record);
    drop(workshop);
    drop(stop);
    engine.host.inspect(|host| host.restart());

    engine.reporting.reporter.close_pause(span, &record);
    engine.finalization.wake();
    result
}
