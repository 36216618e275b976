//! One readable line for each pause, cycle and slow thread.

use std::io::{self, Write};

use super::record::{Kind, Record};
use super::writer::Format;
use crate::format::Class;
use crate::units::{printable, size, time};

pub(super) struct Console;

impl Format for Console {
    fn write(&mut self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        match record.kind {
            Kind::Pause => write_pause(record, out),
            Kind::Background => write_cycle(record, out),
            Kind::SlowStop => writeln!(
                out,
                "warning: a collection has waited {} for thread \"{}\" to yield",
                time_of(record, "waited_ns"),
                printable(record.text("thread").unwrap_or_default()),
            ),
        }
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
