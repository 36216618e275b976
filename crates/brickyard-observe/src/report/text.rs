//! The report as text for a terminal.

use std::fmt;

use super::advice::advice;
use super::history::{History, PHASES};
use super::runs::Runs;
use super::summary::{self, Table};
use super::utilisation::Stops;
use crate::units::{percent, time};

pub(super) fn write(runs: &Runs, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    for line in runs.opening() {
        writeln!(out, "{line}")?;
    }
    if let [only] = &runs.histories[..] {
        return write_run(only, out);
    }
    write_table(&runs.table(), out)?;
    write!(out, "\nLongest delays")?;
    write_table(&runs.longest_delays(5), out)?;
    for (title, history) in runs.in_detail() {
        writeln!(out, "\n== {title} ==\n{}", summary::headline(history))?;
        write_run(history, out)?;
    }
    Ok(())
}

fn write_run(history: &History, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    for note in summary::notes(history) {
        writeln!(out, "{note}")?;
    }
    let figures = summary::figures(history).into_iter();
    let mut figures: Table<2> = figures.map(|(name, value)| [name.into(), value]).collect();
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
    write_table(&summary::by_generation(history), out)?;
    if let Some(stalls) = summary::stalls_by_cause(history) {
        write_table(&stalls, out)?;
    }
    let (title, delays) = summary::longest_delays(history, 5);
    write!(out, "\n{title}")?;
    write_table(&delays, out)?;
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
