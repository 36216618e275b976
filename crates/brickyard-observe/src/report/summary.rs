//! The figures and tables that the text and the page share, and the text itself.

use std::fmt;

use super::advice::advice;
use super::history::{History, PHASES, Pause};
use super::utilisation::Stops;
use crate::format::Class;
use crate::units::{clock, counted, percent, size, time};

pub(super) fn headline(history: &History) -> String {
    format!(
        "{} and {} in {}, from {}",
        counted(history.pauses.len(), "pause"),
        counted(history.cycles.len(), "background cycle"),
        time(history.length),
        clock(history.unix_micros),
    )
}

pub(super) fn figures(history: &History) -> [(&'static str, String); 6] {
    [
        ("time paused", percent(history.paused(), history.length)),
        ("median pause", time(history.quantile(0.5))),
        ("99th percentile", time(history.quantile(0.99))),
        ("longest pause", time(history.quantile(1.0))),
        ("most memory held", size(history.peak_committed())),
        ("promoted", size(history.promoted)),
    ]
}

/// What the reader should know about the log itself.
pub(super) fn notes(history: &History) -> Vec<String> {
    let mut notes = Vec::new();
    if history.skipped.lines > 0 {
        notes.push(format!(
            "Skipped {} of damaged records or other output (the first is line {}).",
            counted(history.skipped.lines, "line"),
            history.skipped.first_line,
        ));
    }
    if history.collectors > 1 {
        notes.push(format!("The records of {} collectors are shown together.", history.collectors));
    }
    notes
}

/// A table's first row is its heading.
pub(super) type Table<const COLUMNS: usize> = Vec<[String; COLUMNS]>;

pub(super) fn by_generation(history: &History) -> Table<5> {
    let mut table = vec![["generation", "pauses", "total", "mean", "longest"].map(String::from)];
    for class in Class::ALL {
        let pauses = history.pauses.iter().filter(|pause| pause.class == class);
        let (count, total, longest) =
            pauses.fold((0usize, 0.0, 0.0), |(count, total, max), pause| {
                (count + 1, total + pause.duration, pause.duration.max(max))
            });
        let shown = |nanos| if count == 0 { "-".into() } else { time(nanos) };
        let (name, mean) = (class.name().into(), total / count as f64);
        table.push([name, count.to_string(), shown(total), shown(mean), shown(longest)]);
    }
    table
}

pub(super) fn worst_pauses(history: &History, count: usize) -> Table<6> {
    let mut table =
        vec![["when", "length", "generation", "reason", "heap", "cause"].map(String::from)];
    table.extend(history.worst(count).into_iter().map(|pause| {
        [
            clock(history.unix_micros + pause.start / 1e3),
            time(pause.duration),
            pause.class.name().into(),
            history.names.show(pause.reason).into(),
            format!("{} -> {}", size(pause.before), size(pause.after_total())),
            cause(history, pause),
        ]
    }));
    table
}

fn cause(history: &History, pause: &Pause) -> String {
    let (phase, length) = pause.longest_phase;
    match (PHASES[usize::from(phase)], pause.slowest_thread) {
        _ if history.names.show(pause.reason) == "inspection" && length < pause.duration / 2.0 => {
            "a census, path or snapshot".into()
        }
        _ if length < pause.duration / PHASES.len() as f64 => "-".into(),
        ("stop", Some(thread)) => {
            format!("waited {} for \"{}\"", time(length), history.names.show(thread))
        }
        (phase, _) => format!("{phase} took {}", time(length)),
    }
}

pub(super) fn write_text(history: &History, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    writeln!(out, "{}", headline(history))?;
    for note in notes(history) {
        writeln!(out, "{note}")?;
    }
    let mut figures: Table<2> = figures(history).map(|(name, value)| [name.into(), value]).into();
    let phases = PHASES.iter().zip(history.phase_totals).filter(|(_, total)| *total > 0.0);
    let paused = history.paused();
    let phases: Vec<_> =
        phases.map(|(name, sum)| format!("{name} {}", percent(sum, paused))).collect();
    figures.push(["time by phase".into(), phases.join(", ")]);
    let stops = Stops::of(history);
    let windows = [1e7, 1e8, 1e9].into_iter().filter(|window| *window <= history.length);
    let shares: Vec<_> = windows
        .map(|window| {
            format!("{} of any {}", percent(stops.minimum_utilisation(window), 1.0), time(window))
        })
        .collect();
    figures.push(["program ran at least".into(), shares.join(", ")]);
    figures.retain(|[_, value]| !value.is_empty());

    write_table(&figures, out)?;
    write_table(&by_generation(history), out)?;
    write!(out, "\nWorst pauses")?;
    write_table(&worst_pauses(history, 5), out)?;
    for (position, sentence) in advice(history).iter().enumerate() {
        writeln!(out, "{}- {sentence}", if position == 0 { "\nAdvice\n" } else { "" })?;
    }
    Ok(())
}

fn write_table<const N: usize>(table: &Table<N>, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    let widths: [usize; N] = std::array::from_fn(|column| {
        table.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
    });
    writeln!(out)?;
    for row in table {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        writeln!(out, "{}", cells.collect::<String>().trim_end())?;
    }
    Ok(())
}
