//! What is kept of one run. Times are nanoseconds and sizes bytes, as floats, so that no sum overflows.

use std::collections::HashMap;

use crate::format::Class;
use crate::units::{clock, printable};

/// The phases of a pause, in order.
pub(super) const PHASES: [&str; 9] =
    ["stop", "roots", "mark", "weak", "plan", "relocate", "compact", "finish", "verify"];

pub(super) struct Pause {
    /// From the start of the history.
    pub(super) start: f64,
    pub(super) duration: f64,
    pub(super) class: Class,
    pub(super) reason: Name,
    pub(super) time_to_stop: f64,
    pub(super) slowest_thread: Option<Name>,
    /// Its longest phase, as an index into [`PHASES`], and that phase's length.
    pub(super) longest_phase: (u8, f64),
    pub(super) before: f64,
    pub(super) after: [f64; 3],
    pub(super) committed: f64,
}

impl Pause {
    pub(super) fn end(&self) -> f64 {
        self.start + self.duration
    }

    pub(super) fn after_total(&self) -> f64 {
        self.after.iter().sum()
    }
}

pub(super) struct Cycle {
    pub(super) start: f64,
    pub(super) duration: f64,
    pub(super) assist: f64,
}

pub(super) struct Stall {
    pub(super) start: f64,
    pub(super) duration: f64,
    pub(super) cause: Name,
    pub(super) thread: Name,
}

pub(super) struct SlowStop {
    pub(super) start: f64,
    pub(super) waited: f64,
    pub(super) thread: Name,
}

/// One heap's work in the pauses that several heaps shared.
#[derive(Clone, Copy, Default)]
pub(super) struct HeapWork {
    pub(super) busy: f64,
    pub(super) marked: f64,
}

#[derive(Default)]
pub(super) struct History {
    /// In order of time.
    pub(super) pauses: Vec<Pause>,
    pub(super) cycles: Vec<Cycle>,
    /// The longest first.
    pub(super) stalls: Vec<Stall>,
    /// The slow stops whose pause the log does not show to have ended.
    pub(super) hangs: Vec<SlowStop>,
    /// Time zero, in microseconds since the Unix epoch.
    pub(super) unix_micros: f64,
    /// From time zero to the end of the last record.
    pub(super) length: f64,
    /// The lengths of the pauses, in rising order.
    pub(super) sorted_durations: Vec<f64>,
    pub(super) phase_totals: [f64; PHASES.len()],
    pub(super) heaps: Vec<HeapWork>,
    pub(super) promoted: f64,
    pub(super) heap_limit: f64,
    pub(super) collectors: usize,
    pub(super) names: Names,
    /// Older logs do not name the process.
    pub(super) pid: Option<u64>,
    /// Records that the writer says it could not write.
    pub(super) lost: f64,
}

impl History {
    pub(super) fn paused(&self) -> f64 {
        self.sorted_durations.iter().fold(0.0, |sum, duration| sum + duration)
    }

    /// The length that this share of pauses did not exceed.
    pub(super) fn quantile(&self, share: f64) -> f64 {
        let rank = (share * self.sorted_durations.len() as f64).ceil() as usize;
        self.sorted_durations.get(rank.saturating_sub(1)).copied().unwrap_or(0.0)
    }

    /// The longest pauses, the longest first.
    pub(super) fn worst(&self, count: usize) -> Vec<&Pause> {
        let shortest = self.sorted_durations.iter().rev().take(count).next_back();
        let is_long = |pause: &&Pause| shortest.is_some_and(|limit| pause.duration >= *limit);
        let mut worst: Vec<_> = self.pauses.iter().filter(is_long).collect();
        worst.sort_by(|a, b| b.duration.total_cmp(&a.duration));
        worst.truncate(count);
        worst
    }

    pub(super) fn has_only_pauses(&self) -> bool {
        self.stalls.is_empty() && self.hangs.is_empty()
    }

    pub(super) fn longest_stall(&self) -> f64 {
        self.stalls.first().map_or(0.0, |stall| stall.duration)
    }

    /// The date and time of a moment in the history.
    pub(super) fn clock(&self, moment: f64) -> String {
        clock(self.unix_micros + moment / 1e3)
    }

    pub(super) fn peak_committed(&self) -> f64 {
        self.pauses.iter().map(|pause| pause.committed).fold(0.0, f64::max)
    }

    pub(super) fn with_reason(&self, reason: &str) -> impl Iterator<Item = &Pause> {
        let name = self.names.ids.get(reason).copied();
        self.pauses.iter().filter(move |pause| Some(pause.reason) == name)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Name(usize);

/// Reasons and thread names, each kept once and in printable form.
#[derive(Default)]
pub(super) struct Names {
    ids: HashMap<String, Name>,
    shown: Vec<String>,
}

impl Names {
    pub(super) fn add(&mut self, text: &str) -> Name {
        self.ids.get(text).copied().unwrap_or_else(|| {
            let name = Name(self.shown.len());
            self.shown.push(printable(text));
            self.ids.insert(text.into(), name);
            name
        })
    }

    pub(super) fn show(&self, name: Name) -> &str {
        &self.shown[name.0]
    }
}
