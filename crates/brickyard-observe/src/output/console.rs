//! One readable line for each pause, cycle, stall and slow thread.

use std::io::{self, Write};

use super::desk::Sink;
use super::record::Record;
use crate::format::{Class, Kind, stall_deed};
use crate::units::{counted, printable, size, time};

pub(super) struct Console;

impl Sink for Console {
    fn write(&mut self, record: &Record) -> io::Result<()> {
        let (mut line, thread) = (Vec::new(), printable(record.text("thread").unwrap_or_default()));
        match record.kind {
            Kind::Pause => write_pause(record, &mut line),
            Kind::Background => write_cycle(record, &mut line),
            Kind::Stall => writeln!(
                line,
                "{:8.3}s gc.stall \"{thread}\" {}: {}",
                record.number("start_ns") as f64 / 1e9,
                stall_deed(record.text("cause").unwrap_or_default()),
                time_of(record, "duration_ns"),
            ),
            Kind::SlowStop => writeln!(
                line,
                "warning: a collection has waited {} for thread \"{thread}\" to yield",
                time_of(record, "waited_ns"),
            ),
            Kind::Lost => {
                writeln!(
                    line,
                    "warning: lost {}",
                    counted(record.number("records") as usize, "line")
                )
            }
        }?;
        io::stderr().write_all(&line)
    }
}

fn time_of(record: &Record, field: &str) -> String {
    time(record.number(field) as f64)
}

fn size_of(record: &Record, field: &str) -> String {
    size(record.number(field) as f64)
}

fn write_pause(pause: &Record, out: &mut Vec<u8>) -> io::Result<()> {
    let reason = pause.text("reason").unwrap_or_default();
    let class = Class::of(pause.number("generation"), reason);
    write!(
        out,
        "{:8.3}s gc.pause {:<5} {:<4} {reason:<16} {:>8} {:>9} -> {:>8}",
        pause.number("start_ns") as f64 / 1e9,
        pause.number("index"),
        if class == Class::Other { "-" } else { class.name() },
        time_of(pause, "duration_ns"),
        size_of(pause, "before_bytes"),
        size_of(pause, "after_bytes"),
    )?;
    if class != Class::Other {
        write!(out, "  {}", if pause.flag("compacted") { "compacted" } else { "swept" })?;
    }
    if let Some(thread) = pause.text("slowest_thread")
        && pause.number("time_to_stop_ns") > pause.number("duration_ns") / 2
    {
        write!(
            out,
            "  waited {} for \"{}\"",
            time_of(pause, "time_to_stop_ns"),
            printable(thread)
        )?;
    }
    writeln!(out)
}

fn write_cycle(cycle: &Record, out: &mut Vec<u8>) -> io::Result<()> {
    writeln!(
        out,
        "{:8.3}s gc.background {}: marked {} in {}, freed {} in {}{}",
        (cycle.number("start_ns") as f64 + cycle.number("duration_ns") as f64) / 1e9,
        cycle.number("index"),
        size_of(cycle, "marked_bytes"),
        time_of(cycle, "mark_ns"),
        size_of(cycle, "freed_bytes"),
        time_of(cycle, "sweep_ns"),
        if cycle.flag("abandoned") { ", abandoned for a full collection" } else { "" },
    )
}
