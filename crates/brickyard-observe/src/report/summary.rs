//! The figures and tables of one run, which the text and the page share.

use super::delays;
use super::history::{History, Name};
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

pub(super) fn figures(history: &History) -> Vec<(&'static str, String)> {
    let mut figures = vec![
        ("time paused", percent(history.paused(), history.length)),
        ("median pause", time(history.quantile(0.5))),
        ("99th percentile", time(history.quantile(0.99))),
        ("longest pause", time(history.quantile(1.0))),
    ];
    if !history.stalls.is_empty() {
        figures.push(("longest stall", time(history.longest_stall())));
    }
    figures.push(("most memory held", size(history.peak_committed())));
    figures.push(("promoted", size(history.promoted)));
    figures
}

/// What the reader should know about the run's records.
pub(super) fn notes(history: &History) -> Vec<String> {
    let mut notes = Vec::new();
    if history.lost > 0.0 {
        let lost = counted(history.lost as usize, "record");
        notes.push(format!("The process lost {lost}, as its log failed or fell behind."));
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

/// `None` if there was no stall.
pub(super) fn stalls_by_cause(history: &History) -> Option<Table<5>> {
    const MOST_CAUSES: usize = 16;
    // The longest stall of each cause comes first.
    let mut causes: Vec<(Name, usize, f64, f64)> = Vec::new();
    for stall in &history.stalls {
        match causes.iter().position(|(cause, ..)| *cause == stall.cause) {
            None if causes.len() < MOST_CAUSES => {
                causes.push((stall.cause, 1, stall.duration, stall.duration));
            }
            None => {}
            Some(known) => {
                causes[known].1 += 1;
                causes[known].2 += stall.duration;
            }
        }
    }
    let mut table = vec![["cause", "stalls", "total", "mean", "longest"].map(String::from)];
    table.extend(causes.into_iter().map(|(cause, count, total, longest)| {
        let (name, mean) = (history.names.show(cause).into(), total / count as f64);
        [name, count.to_string(), time(total), time(mean), time(longest)]
    }));
    (table.len() > 1).then_some(table)
}

/// The table and its title.
pub(super) fn longest_delays(history: &History, count: usize) -> (&'static str, Table<6>) {
    let (title, kind) = if history.has_only_pauses() {
        ("Worst pauses", "generation")
    } else {
        ("Longest delays", "kind")
    };
    let mut table = vec![["when", "length", kind, "reason", "heap", "cause"].map(String::from)];
    table.extend(delays::longest(history, count).into_iter().map(|delay| delay.cells));
    (title, table)
}
