//! Parses a log's records into a [`History`], and decides what to skip and what to refuse.

use std::borrow::Cow;
use std::collections::HashSet;
use std::io::Read;

use serde::Deserialize;

use super::error::{Cause, ReadError};
use super::history::{Cycle, HeapWork, History, Pause};
use super::lines::for_each_line;
use crate::format::{Class, LOG_VERSION};
use crate::units::printable;

/// A count, size or time. Tools that rewrite JSON may spell it as a float.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(try_from = "f64")]
struct Amount(f64);

impl TryFrom<f64> for Amount {
    type Error = &'static str;

    fn try_from(value: f64) -> Result<Self, Self::Error> {
        let is_valid = (0.0..=u64::MAX as f64).contains(&value);
        if is_valid { Ok(Self(value)) } else { Err("a number is negative or too large") }
    }
}

/// The fields that the report uses, of either kind of record.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Record<'a> {
    brickyard_log: Option<f64>,
    #[serde(borrow)]
    kind: Cow<'a, str>,
    collector: Amount,
    index: Amount,
    unix_us: Option<Amount>,
    start_ns: Amount,
    duration_ns: Option<Amount>,
    generation: Option<Amount>,
    #[serde(borrow)]
    reason: Cow<'a, str>,
    slowest_thread: Option<String>,
    time_to_stop_ns: Amount,
    roots_ns: Amount,
    mark_ns: Amount,
    weak_ns: Amount,
    plan_ns: Amount,
    relocate_ns: Amount,
    compact_ns: Amount,
    finish_ns: Amount,
    verify_ns: Amount,
    before_bytes: Amount,
    generation_after_bytes: [Amount; 3],
    promoted_bytes: Amount,
    worker_ns: Vec<Amount>,
    worker_marked_bytes: Vec<Amount>,
    committed_bytes: Amount,
    heap_limit_bytes: Amount,
    assist_ns: Amount,
}

/// All that can be relied on in a record of any version.
#[derive(Deserialize)]
struct Envelope {
    brickyard_log: f64,
}

enum Unusable {
    Foreign,
    Damaged(String),
    Newer(f64),
}

pub(super) fn read_log(input: impl Read) -> Result<History, ReadError> {
    let mut reader = Reader::default();
    let mut refusal = Cause::Empty;
    for_each_line(input, |line, text| {
        let Err(unusable) = parse(text).and_then(|record| reader.add(&record)) else {
            return Ok(());
        };
        match (unusable, &refusal) {
            (Unusable::Newer(version), _) => return Err(Cause::Newer { line, version }),
            (Unusable::Foreign, Cause::Empty) => refusal = Cause::NotALog(describe_foreign(text)),
            (Unusable::Damaged(problem), Cause::Empty | Cause::NotALog(_)) => {
                refusal = Cause::Damaged { line, problem };
            }
            _ => {}
        }
        let skipped = &mut reader.history.skipped;
        if skipped.lines == 0 {
            skipped.first_line = line;
        }
        skipped.lines += 1;
        Ok(())
    })?;
    reader.finish().ok_or(refusal.into())
}

fn parse(text: &[u8]) -> Result<Record<'_>, Unusable> {
    if !text.starts_with(b"{") {
        return Err(Unusable::Foreign);
    }
    let text_if_valid = str::from_utf8(text).map_err(|_| "it is not UTF-8".to_string());
    let record = text_if_valid.and_then(|text| {
        serde_json::from_str::<Record>(text).map_err(|error| {
            if error.is_eof() { "it is cut off".into() } else { printable(&error.to_string()) }
        })
    });
    let version = match &record {
        Ok(record) => record.brickyard_log,
        Err(_) => serde_json::from_slice(text).ok().map(|known: Envelope| known.brickyard_log),
    };
    match (version, record) {
        (Some(version), _) if version > f64::from(LOG_VERSION) => Err(Unusable::Newer(version)),
        (Some(_), Ok(record)) => Ok(record),
        (_, Err(problem)) if memchr::memmem::find(text, b"\"brickyard_log\"").is_some() => {
            Err(Unusable::Damaged(problem))
        }
        _ => Err(Unusable::Foreign),
    }
}

fn describe_foreign(first_line: &[u8]) -> &'static str {
    if memchr::memmem::find(first_line, b"\"traceEvents\"").is_some() {
        "it is a trace, which Perfetto opens"
    } else if first_line.starts_with(b"{\"snapshot\"") {
        "it is a heap snapshot, which Chrome DevTools opens"
    } else {
        "no line is a JSON object with a \"brickyard_log\" key"
    }
}

#[derive(Default)]
struct Reader {
    /// Until `finish`, its times count from the first record, which keeps them small and exact.
    history: History,
    first_unix_micros: Option<f64>,
    earliest: f64,
    latest: f64,
    collectors: HashSet<u64>,
}

impl Reader {
    fn add(&mut self, record: &Record) -> Result<(), Unusable> {
        let required = |field: Option<Amount>, name: &str| {
            field
                .map(|amount| amount.0)
                .ok_or_else(|| Unusable::Damaged(format!("it has no {name}")))
        };
        let generation = match &*record.kind {
            "pause" => Some(required(record.generation, "generation")?),
            "background" => None,
            _ => return Err(Unusable::Damaged("it is of no known kind".into())),
        };
        let duration = required(record.duration_ns, "duration_ns")?;
        let unix_micros = required(record.unix_us, "unix_us")?;
        let start = (unix_micros - *self.first_unix_micros.get_or_insert(unix_micros)) * 1e3;

        // A log with a collector's first pause covers the time before it too; an excerpt does not.
        let is_first = generation.is_some() && record.index.0 == 1.0;
        self.earliest = self.earliest.min(if is_first { start - record.start_ns.0 } else { start });
        self.latest = self.latest.max(start + duration);
        self.collectors.insert(record.collector.0 as u64);
        match generation {
            Some(generation) => self.add_pause(record, generation as u64, start, duration),
            None => self.history.cycles.push(Cycle { start, duration, assist: record.assist_ns.0 }),
        }
        Ok(())
    }

    fn add_pause(&mut self, record: &Record, generation: u64, start: f64, duration: f64) {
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
            class: Class::of(generation, &record.reason),
            reason: history.names.add(&record.reason),
            time_to_stop: record.time_to_stop_ns.0,
            slowest_thread: record.slowest_thread.as_ref().map(|name| history.names.add(name)),
            longest_phase,
            before: record.before_bytes.0,
            after: record.generation_after_bytes.map(|bytes| bytes.0),
            committed: record.committed_bytes.0,
        });
    }

    /// `None` if there was no record.
    fn finish(self) -> Option<History> {
        let mut history = self.history;
        history.unix_micros = self.first_unix_micros? + self.earliest / 1e3;
        history.length = self.latest - self.earliest;
        history.collectors = self.collectors.len();
        history.pauses.iter_mut().for_each(|pause| pause.start -= self.earliest);
        history.cycles.iter_mut().for_each(|cycle| cycle.start -= self.earliest);
        // Threads report after the restart, so one may overtake another.
        history.pauses.sort_by(|a, b| a.start.total_cmp(&b.start));
        history.sorted_durations = history.pauses.iter().map(|pause| pause.duration).collect();
        history.sorted_durations.sort_unstable_by(f64::total_cmp);
        Some(history)
    }
}
