//! Chrome trace-event JSON. Each collector is a "process", with a track for pauses, one for
//! background work and one for each heap's worker.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::time::SystemTime;

use serde::Serializer;
use serde_json::json;

use super::record::{Kind, Record};
use super::writer::Format;

const PAUSE_TRACK: usize = 1;
const BACKGROUND_TRACK: usize = 2;
const FIRST_HEAP_TRACK: usize = 3;

pub(super) struct Trace {
    /// Time zero of the trace, in nanoseconds since the Unix epoch.
    origin: i128,
    /// When each collector started, in the trace's time. The wall clock is consulted only for this;
    /// the rest comes from the collector's monotonic clock.
    collector_starts: HashMap<u64, i128>,
    named_tracks: HashSet<(u64, usize)>,
    is_empty: bool,
}

/// Where a slice goes.
#[derive(Clone, Copy)]
struct Place {
    collector: u64,
    track: usize,
    nanos: i128,
}

impl Place {
    /// In eighths of a microsecond, which floats hold exactly. Otherwise a reader's `ts + dur` may
    /// overshoot the next slice's start, and the reader drops the slice as badly nested.
    fn micros(self) -> f64 {
        self.nanos.div_euclid(125) as f64 / 8.0
    }

    fn later(self, nanos: u64) -> Self {
        Self { nanos: self.nanos + i128::from(nanos), ..self }
    }
}

impl Format for Trace {
    const OPENING: &str = "{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n";
    const CLOSING: &str = "\n]}\n";

    fn write(&mut self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        match record.kind {
            Kind::Pause => self.write_pause(record, out),
            Kind::Background => self.write_cycle(record, out),
            Kind::SlowStop => Ok(()),
        }
    }
}

impl Trace {
    pub(super) fn starting_now() -> Self {
        Self {
            origin: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as i128,
            collector_starts: HashMap::new(),
            named_tracks: HashSet::new(),
            is_empty: true,
        }
    }

    fn write_pause(&mut self, pause: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let start = self.start_of(pause, PAUSE_TRACK, out)?;
        let duration = pause.number("duration_ns");
        self.slice("gc.pause", start, duration, Some(pause), out)?;

        let timeline = pause.list::<Vec<(&str, u64, u64)>>("timeline");
        let tracks = std::iter::once(PAUSE_TRACK).chain(FIRST_HEAP_TRACK..);
        for (track, intervals) in tracks.zip(timeline) {
            for (phase, offset, length) in intervals {
                self.slice(phase, Place { track, ..start.later(offset) }, length, None, out)?;
            }
        }

        let end = start.later(duration);
        for (field, place) in [("generation_before_bytes", start), ("generation_after_bytes", end)]
        {
            if let [gen0, gen1, gen2] = pause.list::<u64>(field)[..] {
                let sizes = json!({ "gen0": gen0, "gen1": gen1, "gen2": gen2 });
                self.counter("heap", place, &sizes, out)?;
            }
        }
        self.counter("memory", end, &json!({ "committed": pause.number("committed_bytes") }), out)
    }

    fn write_cycle(&mut self, cycle: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let start = self.start_of(cycle, BACKGROUND_TRACK, out)?;
        let marking = cycle.number("mark_ns");
        self.slice("gc.background", start, cycle.number("duration_ns"), Some(cycle), out)?;
        self.slice("mark", start, marking, None, out)?;
        self.slice("sweep", start.later(marking), cycle.number("sweep_ns"), None, out)
    }

    fn start_of(&mut self, record: &Record, track: usize, out: &mut Vec<u8>) -> io::Result<Place> {
        let collector = record.number("collector");
        let since_start = i128::from(record.number("start_ns"));
        if !self.collector_starts.contains_key(&collector) {
            let nanos = (i128::from(record.number("unix_us")) * 1000 - self.origin).max(0);
            self.collector_starts.insert(collector, nanos - since_start);
            let name = format!("Brickyard collector {collector}");
            self.name("process_name", Place { collector, track, nanos }, &name, out)?;
        }
        Ok(Place { collector, track, nanos: self.collector_starts[&collector] + since_start })
    }

    fn slice(
        &mut self,
        name: &str,
        place: Place,
        nanos: u64,
        arguments: Option<&Record>,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        if self.named_tracks.insert((place.collector, place.track)) {
            let track = match place.track {
                PAUSE_TRACK => "pauses".into(),
                BACKGROUND_TRACK => "background".into(),
                heap => format!("heap {}", heap - FIRST_HEAP_TRACK),
            };
            self.name("thread_name", place, &track, out)?;
        }
        self.open_event('X', name, place, out)?;
        write!(out, r#","dur":{}"#, place.later(nanos).micros() - place.micros())?;
        if let Some(record) = arguments {
            out.write_all(br#","args":"#)?;
            serde_json::Serializer::new(&mut *out).collect_map(record.plain_fields())?;
        }
        out.write_all(b"}")
    }

    fn counter(
        &mut self,
        name: &str,
        place: Place,
        values: &serde_json::Value,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        self.open_event('C', name, place, out)?;
        write!(out, r#","args":{values}}}"#)
    }

    fn name(&mut self, what: &str, place: Place, name: &str, out: &mut Vec<u8>) -> io::Result<()> {
        self.open_event('M', what, place, out)?;
        write!(out, r#","args":{}}}"#, json!({ "name": name }))
    }

    /// Writes the keys that all events have, and leaves the object open.
    fn open_event(
        &mut self,
        kind: char,
        name: &str,
        at: Place,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        if !std::mem::take(&mut self.is_empty) {
            out.write_all(b",\n")?;
        }
        let (process, track, micros) = (at.collector, at.track, at.micros());
        write!(out, r#"{{"ph":"{kind}","cat":"gc","pid":{process},"tid":{track},"ts":{micros},"#)?;
        out.write_all(br#""name":"#)?;
        Ok(serde_json::to_writer(out, name)?)
    }
}
