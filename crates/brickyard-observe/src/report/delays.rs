//! The longest delays of a run, of whatever kind, as rows of a table.

use super::history::{History, PHASES, Pause};
use crate::format::stall_deed;
use crate::units::{size, time};

pub(super) struct Delay {
    pub(super) duration: f64,
    /// When, its length, its kind, the reason, the heap's size, and the cause.
    pub(super) cells: [String; 6],
}

/// The longest first.
pub(super) fn longest(history: &History, count: usize) -> Vec<Delay> {
    let show = |name| history.names.show(name);
    let delay = |start, duration, [kind, reason]: [&str; 2], heap: &str, cause| Delay {
        duration,
        cells: [
            history.clock(start),
            time(duration),
            kind.into(),
            reason.into(),
            heap.into(),
            cause,
        ],
    };
    let pauses = history.worst(count).into_iter().map(|pause| {
        let heap = format!("{} -> {}", size(pause.before), size(pause.after_total()));
        let names = [pause.class.name(), show(pause.reason)];
        delay(pause.start, pause.duration, names, &heap, cause(history, pause))
    });
    let stalls = history.stalls.iter().take(count).map(|stall| {
        let cause = format!("\"{}\" {}", show(stall.thread), stall_deed(show(stall.cause)));
        delay(stall.start, stall.duration, ["stall", show(stall.cause)], "-", cause)
    });
    let hangs = history.hangs.iter().map(|stop| {
        let cause = format!("still waiting for \"{}\"", show(stop.thread));
        delay(stop.start, stop.waited, ["unfinished", "slow_stop"], "-", cause)
    });
    let mut delays: Vec<_> = pauses.chain(stalls).chain(hangs).collect();
    delays.sort_by(|a, b| b.duration.total_cmp(&a.duration));
    delays.truncate(count);
    delays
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
