//! The `gc.pause`, `gc.background` and `gc.stall` spans. Their fields are public: see docs/observability.md.
//!
//! A span opens empty and gets all its fields in one call just before it closes, so a layer needs
//! no state between callbacks, and nothing is computed unless a subscriber wants the span.

use std::fmt;
use std::time::{Duration, Instant, SystemTime};

use tracing::field::{self, Empty};
use tracing::{Level, Span};

use super::contain::{ContainedSpan, EnteredSpan};
use super::observer::{Entry, ToField};
use super::outlet::{Borrowed, Outlet, open_span};
use super::record::{CycleRecord, PauseRecord, Phase, WorkerRecord};
use super::stall::StallRecord;
use crate::memory::os::thread_name;

pub(super) const TARGET: &str = "brickyard::gc";

/// From one list of fields, makes a function that opens the span, and one that fills it in and
/// gives the observer its copy.
macro_rules! define_span {
    (
        $open:ident($name:literal $(, parent: $parent:expr)?),
        $fill:ident($outlet:ident $(, $parameter:ident: $type:ty)*) { $($field:ident = $value:expr,)* }
    ) => {
        fn $open() -> ContainedSpan {
            open_span(Level::INFO, || {
                tracing::info_span!(target: TARGET, $(parent: $parent,)? $name, $($field = Empty),*)
            })
        }

        fn $fill(span: &ContainedSpan, $outlet: &Outlet, $($parameter: $type),*) {
            let copy = || {
                let fields = [$((stringify!($field), $value.to_field())),*].into_iter();
                let fields = fields.filter_map(|(name, value)| Some((name, value?))).collect();
                Entry { name: $name, fields }
            };
            $outlet.tell(|observer| observer.record(&copy));
            span.if_enabled(|span| {
                tracing::record_all!(span, $($field = $value),*);
            });
        }
    };
}

define_span! {
    open_pause("gc.pause"), fill_pause(outlet, pause: &PauseRecord) {
        collector = outlet.collector,
        index = pause.index,
        unix_us = unix_micros(pause.start),
        start_ns = nanos_until(outlet, pause.start),
        duration_ns = nanos(pause.duration),
        generation = pause.generation,
        reason = pause.reason.name(),
        thread = std::thread::current().name(),
        time_to_stop_ns = nanos(pause.time_to_stop),
        slowest_thread = pause.slowest_thread.as_deref(),
        roots_ns = phase_nanos(pause, Phase::Roots),
        mark_ns = phase_nanos(pause, Phase::Mark),
        weak_ns = phase_nanos(pause, Phase::Weak),
        plan_ns = phase_nanos(pause, Phase::Plan),
        relocate_ns = phase_nanos(pause, Phase::Relocate),
        compact_ns = phase_nanos(pause, Phase::Compact),
        finish_ns = phase_nanos(pause, Phase::Finish),
        verify_ns = phase_nanos(pause, Phase::Verify),
        before_bytes = pause.before.iter().sum::<usize>(),
        after_bytes = pause.after.iter().sum::<usize>(),
        generation_before_bytes = field::debug(&pause.before),
        generation_after_bytes = field::debug(&pause.after),
        promoted_bytes = pause.promoted_bytes,
        pinned_bytes = pause.pinned_bytes,
        moved_bytes = pause.moved_bytes,
        compacted = pause.compacted_regions > 0,
        compacted_regions = pause.compacted_regions,
        swept_regions = pause.swept_regions,
        marked_objects = pause.marked_objects,
        roots_scanned = pause.roots_scanned,
        cards_scanned = pause.cards_scanned,
        cards_kept = pause.cards_kept,
        cards_cleared = pause.cards_scanned.saturating_sub(pause.cards_kept),
        stolen = pause.workers.iter().map(|worker| worker.stolen).sum::<usize>(),
        worker_ns = field::debug(by_worker(pause, busy_nanos)),
        worker_marked_bytes = field::debug(by_worker(pause, |worker| worker.marked_bytes as u64)),
        gen0_budget_bytes = pause.gen0_budget,
        committed_bytes = pause.committed_bytes,
        heap_limit_bytes = pause.heap_limit,
        timeline = field::display(fmt::from_fn(|out| write_timeline(pause, out))),
    }
}

define_span! {
    open_cycle("gc.background", parent: None), fill_cycle(outlet, cycle: &CycleRecord) {
        collector = outlet.collector,
        index = cycle.index,
        unix_us = unix_micros(cycle.start),
        start_ns = nanos_until(outlet, cycle.start),
        duration_ns = nanos(cycle.mark_time + cycle.sweep_time),
        mark_ns = nanos(cycle.mark_time),
        sweep_ns = nanos(cycle.sweep_time),
        assist_ns = nanos(cycle.assist_time),
        marked_bytes = cycle.marked_bytes,
        freed_bytes = cycle.freed_bytes,
        abandoned = cycle.abandoned,
    }
}

define_span! {
    open_stall("gc.stall"), fill_stall(outlet, index: u64, stall: &StallRecord) {
        collector = outlet.collector,
        index = index,
        unix_us = unix_micros(stall.start),
        start_ns = nanos_until(outlet, stall.start),
        duration_ns = nanos(stall.duration),
        cause = stall.cause.name(),
        thread = thread_name().as_str(),
    }
}

/// Opens, fills in and closes `gc.stall`, as a child of this thread's current span.
pub(super) fn emit_stall(outlet: &Outlet, index: u64, stall: &StallRecord) {
    fill_stall(&open_stall(), outlet, index, stall);
}

/// An open, entered `gc.pause` span. Dropping it runs subscriber code and reports no pause.
pub struct PauseSpan {
    entered: EnteredSpan,
    /// Dropped last: a registry closes a span through the thread's own subscriber.
    _subscriber: Borrowed,
}

impl PauseSpan {
    pub(super) fn open(outlet: &Outlet) -> Self {
        Self { _subscriber: outlet.share_subscriber(), entered: open_pause().enter() }
    }

    pub(super) fn close(self, outlet: &Outlet, pause: &PauseRecord) {
        fill_pause(&self.entered.inner, outlet, pause);
    }
}

/// An open `gc.background` span. Dropping it runs subscriber code and reports no cycle.
pub struct CycleSpan(ContainedSpan);

impl CycleSpan {
    pub(super) fn open(outlet: &Outlet) -> Self {
        let _subscriber = outlet.share_subscriber();
        // Not a child: a cycle would keep open the request that happened to start it.
        let cycle = open_cycle();
        if !cycle.span().is_disabled() {
            let cause = ContainedSpan::new(Span::current);
            cycle.if_enabled(|span| {
                span.follows_from(cause.span());
            });
        }
        Self(cycle)
    }

    pub(super) fn close(self, outlet: &Outlet, cycle: &CycleRecord) {
        fill_cycle(&self.0, outlet, cycle);
    }
}

pub(super) fn nanos(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}

fn nanos_until(outlet: &Outlet, moment: Instant) -> u64 {
    nanos(moment.saturating_duration_since(outlet.start))
}

pub(super) fn unix_micros(moment: Instant) -> u64 {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    nanos(now.saturating_sub(moment.elapsed())) / 1000
}

fn phase_nanos(pause: &PauseRecord, phase: Phase) -> u64 {
    let intervals = pause.phases.iter().filter(|interval| interval.phase == phase);
    nanos(intervals.map(|interval| interval.duration).sum())
}

fn busy_nanos(worker: &WorkerRecord) -> u64 {
    nanos(worker.intervals.iter().map(|interval| interval.duration).sum())
}

fn by_worker(pause: &PauseRecord, value: fn(&WorkerRecord) -> u64) -> impl fmt::Debug + '_ {
    fmt::from_fn(move |out| out.debug_list().entries(pause.workers.iter().map(value)).finish())
}

/// Writes JSON: a list of `[phase, offset_ns, duration_ns]` for the pause, then one for each worker.
fn write_timeline(pause: &PauseRecord, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    let workers = pause.workers.iter().map(|worker| &worker.intervals);
    for (track, intervals) in std::iter::once(&pause.phases).chain(workers).enumerate() {
        out.write_str(if track == 0 { "[[" } else { ",[" })?;
        for (position, interval) in intervals.iter().enumerate() {
            let comma = if position == 0 { "" } else { "," };
            let (offset, duration) = (nanos(interval.offset), nanos(interval.duration));
            write!(out, "{comma}[\"{}\",{offset},{duration}]", interval.phase.name())?;
        }
        out.write_str("]")?;
    }
    out.write_str("]")
}
