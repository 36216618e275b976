//! Chrome trace events. Each collector is a "process", with a track for pauses, one for background
//! work, one for each heap's worker, and as many for stalls as have overlapped.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::time::SystemTime;

use serde::Serializer;
use serde_json::json;

use super::record::Record;
use crate::format::Kind;

/// Comes before every event.
pub(super) const SEPARATOR: &[u8] = b",\n";

const PAUSE_TRACK: usize = 1;
const BACKGROUND_TRACK: usize = 2;
const FIRST_HEAP_TRACK: usize = 3;
const FIRST_STALL_TRACK: usize = 10_000;

pub(super) struct Trace {
    /// Time zero of the trace, in nanoseconds since the Unix epoch.
    origin: i128,
    /// When each collector started, in the trace's time. The wall clock is consulted only for this;
    /// the rest comes from the collector's monotonic clock.
    collector_starts: HashMap<u64, i128>,
    named_tracks: HashSet<(u64, usize)>,
    /// For each collector, when the last stall on each of its tracks ends.
    stall_ends: HashMap<u64, Vec<i128>>,
}

/// Where a slice goes.
#[derive(Clone, Copy)]
struct Spot {
    collector: u64,
    track: usize,
    nanos: i128,
}

impl Spot {
    /// In eighths of a microsecond, which floats hold exactly. Otherwise a reader's `ts + dur` may
    /// overshoot the next slice's start, and the reader drops the slice as badly nested.
    fn micros(self) -> f64 {
        self.nanos.div_euclid(125) as f64 / 8.0
    }

    fn later(self, nanos: u64) -> Self {
        Self { nanos: self.nanos + i128::from(nanos), ..self }
    }
}

impl Trace {
    pub(super) fn starting_now() -> Self {
        Self {
            origin: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as i128,
            collector_starts: HashMap::new(),
            named_tracks: HashSet::new(),
            stall_ends: HashMap::new(),
        }
    }

    /// Has the names of processes and tracks written again, for a file that may lack them.
    pub(super) fn forget_names(&mut self) {
        self.named_tracks.clear();
    }

    pub(super) fn write(&mut self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        match record.kind {
            Kind::Pause => self.write_pause(record, out),
            Kind::Background => self.write_cycle(record, out),
            Kind::Stall => self.write_stall(record, out),
            Kind::SlowStop | Kind::Lost => self.write_moment(record, out),
        }
    }

    /// Slices that overlap cannot share a track, and threads' names are neither few nor distinct.
    fn write_stall(&mut self, stall: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let (start, duration) = (self.start_of(stall, 0), stall.number("duration_ns"));
        let ends = self.stall_ends.entry(start.collector).or_default();
        let lane = ends.iter().position(|end| *end <= start.nanos).unwrap_or(ends.len());
        ends.resize(ends.len().max(lane + 1), 0);
        ends[lane] = start.later(duration).nanos;
        let spot = Spot { track: FIRST_STALL_TRACK + lane, ..start };
        self.slice("gc.stall", spot, duration, Some(stall), out)
    }

    fn write_moment(&mut self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let nanos = self.wall_time(record) + i128::from(record.number("waited_ns"));
        let spot = Spot { collector: record.number("collector"), track: PAUSE_TRACK, nanos };
        open_event('i', &format!("gc.{}", record.kind.name()), spot, out)?;
        write_arguments(record, out)?;
        out.write_all(b"}")
    }

    fn write_pause(&mut self, pause: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let start = self.start_of(pause, PAUSE_TRACK);
        let duration = pause.number("duration_ns");
        self.slice("gc.pause", start, duration, Some(pause), out)?;

        let timeline = pause.list::<Vec<(&str, u64, u64)>>("timeline");
        let tracks = std::iter::once(PAUSE_TRACK).chain(FIRST_HEAP_TRACK..);
        for (track, intervals) in tracks.zip(timeline) {
            for (phase, offset, length) in intervals {
                self.slice(phase, Spot { track, ..start.later(offset) }, length, None, out)?;
            }
        }

        let end = start.later(duration);
        for (field, spot) in [("generation_before_bytes", start), ("generation_after_bytes", end)] {
            if let [gen0, gen1, gen2] = pause.list::<u64>(field)[..] {
                let sizes = json!({ "gen0": gen0, "gen1": gen1, "gen2": gen2 });
                counter("heap", spot, &sizes, out)?;
            }
        }
        counter("memory", end, &json!({ "committed": pause.number("committed_bytes") }), out)
    }

    fn write_cycle(&mut self, cycle: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let start = self.start_of(cycle, BACKGROUND_TRACK);
        let marking = cycle.number("mark_ns");
        self.slice("gc.background", start, cycle.number("duration_ns"), Some(cycle), out)?;
        self.slice("mark", start, marking, None, out)?;
        self.slice("sweep", start.later(marking), cycle.number("sweep_ns"), None, out)
    }

    fn wall_time(&self, record: &Record) -> i128 {
        (i128::from(record.number("unix_us")) * 1000 - self.origin).max(0)
    }

    fn start_of(&mut self, record: &Record, track: usize) -> Spot {
        let (collector, wall_time) = (record.number("collector"), self.wall_time(record));
        let since_start = i128::from(record.number("start_ns"));
        let start = self.collector_starts.entry(collector).or_insert(wall_time - since_start);
        Spot { collector, track, nanos: (*start + since_start).max(0) }
    }

    fn slice(
        &mut self,
        name: &str,
        spot: Spot,
        nanos: u64,
        arguments: Option<&Record>,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        if self.named_tracks.insert((spot.collector, spot.track)) {
            let track = match spot.track {
                PAUSE_TRACK => "pauses".into(),
                BACKGROUND_TRACK => "background".into(),
                lane @ FIRST_STALL_TRACK.. => format!("stalls {}", lane - FIRST_STALL_TRACK),
                heap => format!("heap {}", heap - FIRST_HEAP_TRACK),
            };
            let process = format!("Brickyard collector {}", spot.collector);
            write_name("process_name", spot, &process, out)?;
            write_name("thread_name", spot, &track, out)?;
        }
        open_event('X', name, spot, out)?;
        write!(out, r#","dur":{}"#, spot.later(nanos).micros() - spot.micros())?;
        arguments.map_or(Ok(()), |record| write_arguments(record, out))?;
        out.write_all(b"}")
    }
}

fn write_arguments(record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
    out.write_all(br#","args":"#)?;
    Ok(serde_json::Serializer::new(out).collect_map(record.plain_fields())?)
}

fn counter(name: &str, at: Spot, values: &serde_json::Value, out: &mut Vec<u8>) -> io::Result<()> {
    open_event('C', name, at, out)?;
    write!(out, r#","args":{values}}}"#)
}

fn write_name(what: &str, spot: Spot, name: &str, out: &mut Vec<u8>) -> io::Result<()> {
    open_event('M', what, spot, out)?;
    write!(out, r#","args":{}}}"#, json!({ "name": name }))
}

/// Writes the keys that all events have, and leaves the object open.
fn open_event(kind: char, name: &str, at: Spot, out: &mut Vec<u8>) -> io::Result<()> {
    out.write_all(SEPARATOR)?;
    let (process, track, micros) = (at.collector, at.track, at.micros());
    write!(out, r#"{{"ph":"{kind}","cat":"gc","pid":{process},"tid":{track},"ts":{micros},"#)?;
    out.write_all(br#""name":"#)?;
    Ok(serde_json::to_writer(out, name)?)
}
