//! All that was read: a history for each run of a process, and the overview of them.

use super::delays;
use super::history::History;
use super::summary::{self, Table};
use crate::units::{clock, counted, time};

/// However many runs there are, the report stays short.
const MOST_LISTED: usize = 50;
const MOST_IN_DETAIL: usize = 6;

#[derive(Default)]
pub(super) struct Skipped {
    pub(super) lines: usize,
    pub(super) first_line: usize,
    /// Named only among several.
    pub(super) first_file: Option<String>,
}

pub(super) struct Runs {
    /// In the order of their starts, and at least one.
    pub(super) histories: Vec<History>,
    pub(super) skipped: Skipped,
}

impl Runs {
    pub(super) fn pauses(&self) -> usize {
        self.histories.iter().map(|history| history.pauses.len()).sum()
    }

    /// The headline, and what the reader should know about the input.
    pub(super) fn opening(&self) -> Vec<String> {
        let mut lines = vec![self.headline()];
        let Skipped { lines: skipped, first_line, first_file } = &self.skipped;
        if *skipped > 0 {
            lines.push(format!(
                "Skipped {} of damaged records or other output (the first is line {first_line}{}).",
                counted(*skipped, "line"),
                first_file.as_ref().map_or_else(String::new, |name| format!(" of {name}")),
            ));
        }
        if self.histories.len() > MOST_IN_DETAIL {
            lines.push(format!(
                "The last run and those with the longest delays are shown: {} in the list and \
                 {MOST_IN_DETAIL} in full. Narrow the time to see others.",
                self.histories.len().min(MOST_LISTED),
            ));
        }
        lines
    }

    fn headline(&self) -> String {
        if let [only] = &self.histories[..] {
            return summary::headline(only);
        }
        let cycles = self.histories.iter().map(|history| history.cycles.len()).sum();
        format!(
            "{} and {} in {} runs, from {}",
            counted(self.pauses(), "pause"),
            counted(cycles, "background cycle"),
            self.histories.len(),
            clock(self.histories[0].unix_micros),
        )
    }

    /// The last run and those with the longest delays, in order and numbered from 1.
    fn chosen(&self, count: usize) -> Vec<(usize, &History)> {
        let longest = |history: &History| {
            let hangs = history.hangs.iter().map(|stop| stop.waited);
            hangs.fold(history.quantile(1.0).max(history.longest_stall()), f64::max)
        };
        let mut runs: Vec<_> = (1..).zip(&self.histories).collect();
        let last = runs.pop();
        runs.sort_by(|(_, a), (_, b)| longest(b).total_cmp(&longest(a)));
        runs.truncate(count - 1);
        runs.sort_by_key(|(number, _)| *number);
        runs.extend(last);
        runs
    }

    pub(super) fn table(&self) -> Table<8> {
        let heading = [
            "run",
            "process",
            "from",
            "length",
            "pauses",
            "longest pause",
            "stalls",
            "longest stall",
        ];
        let mut table = vec![heading.map(String::from)];
        table.extend(self.chosen(MOST_LISTED).into_iter().map(|(number, history)| {
            let shown = |nanos| if nanos == 0.0 { "-".into() } else { time(nanos) };
            [
                number.to_string(),
                history.pid.map_or_else(|| "-".into(), |pid| pid.to_string()),
                history.clock(0.0),
                time(history.length),
                history.pauses.len().to_string(),
                shown(history.quantile(1.0)),
                history.stalls.len().to_string(),
                shown(history.longest_stall()),
            ]
        }));
        table
    }

    pub(super) fn longest_delays(&self, count: usize) -> Table<7> {
        let of_run = |(number, history)| {
            delays::longest(history, count).into_iter().map(move |delay| (number, delay))
        };
        let mut all: Vec<_> = self.chosen(count + 1).into_iter().flat_map(of_run).collect();
        all.sort_by(|(_, a), (_, b)| b.duration.total_cmp(&a.duration));
        let heading = ["run", "when", "length", "kind", "reason", "heap", "cause"];
        let mut table = vec![heading.map(String::from)];
        table.extend(all.into_iter().take(count).map(|(number, delay): (usize, _)| {
            let [when, length, kind, reason, heap, cause] = delay.cells;
            [number.to_string(), when, length, kind, reason, heap, cause]
        }));
        table
    }

    /// The runs that get a report of their own, with their titles.
    pub(super) fn in_detail(&self) -> impl Iterator<Item = (String, &History)> {
        self.chosen(MOST_IN_DETAIL).into_iter().map(|(number, history)| match history.pid {
            Some(pid) => (format!("Run {number}, process {pid}"), history),
            None => (format!("Run {number}"), history),
        })
    }
}
