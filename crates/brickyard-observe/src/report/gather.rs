//! Adds up the records of one run into its [`History`].

use std::collections::HashSet;

use super::history::{Cycle, HeapWork, History, Pause, SlowStop, Stall};
use super::record::{Amount, Checked, Record};
use crate::format::{Class, Kind};

pub(super) struct Gathering {
    /// Until `finish`, its times count from the first record, which keeps them small and exact.
    history: History,
    earliest: f64,
    latest: f64,
    collectors: HashSet<u64>,
}

impl Gathering {
    pub(super) fn starting_with(first: &Checked) -> Self {
        let pid = first.fields.pid.map(|pid| pid.0 as u64);
        let history = History { pid, unix_micros: first.unix_micros, ..History::default() };
        Self { history, earliest: 0.0, latest: 0.0, collectors: HashSet::new() }
    }

    /// `since` is where the report begins, in microseconds since the Unix epoch.
    pub(super) fn add(&mut self, record: &Checked, since: f64) {
        let (history, fields, duration) = (&mut self.history, &record.fields, record.duration);
        let start = (record.unix_micros - history.unix_micros) * 1e3;
        // A log with a collector's first pause covers the time before it too; an excerpt does not.
        if record.kind == Kind::Pause && fields.index.0 == 1.0 {
            let since = (since - history.unix_micros) * 1e3;
            self.earliest = self.earliest.min(since.max(start - fields.start_ns.0));
        }
        self.earliest = self.earliest.min(start);
        self.latest = self.latest.max(start + duration);
        if record.kind != Kind::Lost {
            self.collectors.insert(fields.collector.0 as u64);
        }
        let thread = fields.thread.as_deref().unwrap_or_default();
        match record.kind {
            Kind::Pause => self.add_pause(fields, record.class(), start, duration),
            Kind::Background => {
                history.cycles.push(Cycle { start, duration, assist: fields.assist_ns.0 });
            }
            Kind::Stall => {
                let (cause, thread) = (history.names.add(&fields.cause), history.names.add(thread));
                history.stalls.push(Stall { start, duration, cause, thread });
            }
            Kind::SlowStop => {
                let thread = history.names.add(thread);
                history.hangs.push(SlowStop { start, waited: duration, thread });
            }
            Kind::Lost => history.lost += fields.records.0,
        }
    }

    fn add_pause(&mut self, record: &Record, class: Class, start: f64, duration: f64) {
        let history = &mut self.history;
        let phases = [
            record.time_to_stop_ns,
            record.roots_ns,
            record.mark_ns,
            record.weak_ns,
            record.plan_ns,
            record.relocate_ns,
            record.compact_ns,
            record.finish_ns,
            record.verify_ns,
        ];
        let mut longest_phase = (0, 0.0);
        for (phase, (total, Amount(length))) in
            (0..).zip(history.phase_totals.iter_mut().zip(phases))
        {
            *total += length;
            if length > longest_phase.1 {
                longest_phase = (phase, length);
            }
        }
        // A small collection runs on one thread by design, which says nothing about balance.
        if record.worker_ns.iter().filter(|busy| busy.0 > 0.0).count() > 1 {
            let heaps = history.heaps.len().max(record.worker_ns.len());
            history.heaps.resize(heaps, HeapWork::default());
            for (heap, (work, busy)) in history.heaps.iter_mut().zip(&record.worker_ns).enumerate()
            {
                work.busy += busy.0;
                work.marked += record.worker_marked_bytes.get(heap).map_or(0.0, |bytes| bytes.0);
            }
        }
        history.promoted += record.promoted_bytes.0;
        history.heap_limit = history.heap_limit.max(record.heap_limit_bytes.0);
        history.pauses.push(Pause {
            start,
            duration,
            class,
            reason: history.names.add(&record.reason),
            time_to_stop: record.time_to_stop_ns.0,
            slowest_thread: record.slowest_thread.as_ref().map(|name| history.names.add(name)),
            longest_phase,
            before: record.before_bytes.0,
            after: record.generation_after_bytes.map(|bytes| bytes.0),
            committed: record.committed_bytes.0,
        });
    }

    pub(super) fn finish(self) -> History {
        let mut history = self.history;
        history.unix_micros += self.earliest / 1e3;
        history.length = self.latest - self.earliest;
        history.collectors = self.collectors.len();
        history.pauses.iter_mut().for_each(|pause| pause.start -= self.earliest);
        history.cycles.iter_mut().for_each(|cycle| cycle.start -= self.earliest);
        history.stalls.iter_mut().for_each(|stall| stall.start -= self.earliest);
        history.hangs.iter_mut().for_each(|stop| stop.start -= self.earliest);
        // Threads report after the restart, so one may overtake another.
        history.pauses.sort_by(|a, b| a.start.total_cmp(&b.start));
        history.stalls.sort_by(|a, b| b.duration.total_cmp(&a.duration));
        history.sorted_durations = history.pauses.iter().map(|pause| pause.duration).collect();
        history.sorted_durations.sort_unstable_by(f64::total_cmp);

        // A slow stop whose pause ended is told by that pause's own record.
        let shortest = history.hangs.iter().map(|stop| stop.waited).fold(f64::MAX, f64::min);
        let slow: Vec<_> = history.pauses.iter().filter(|it| it.time_to_stop >= shortest).collect();
        history.hangs.retain(|stop| {
            let middle = stop.start + stop.waited / 2.0;
            let begun = &slow[..slow.partition_point(|pause| pause.start <= middle)];
            !begun.iter().rev().take(history.collectors).any(|pause| middle <= pause.end())
        });
        history
    }
}
