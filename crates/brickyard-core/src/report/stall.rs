//! Delays of one thread, which no pause shows.
//!
//! Inside the heap a thread only notes its delays, as a subscriber must not run there. Help for a
//! cycle comes in slices that are each too short to report, so delays that follow closely on one
//! another are joined into one stall.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

/// A shorter stall is neither counted nor reported.
pub const STALL_THRESHOLD: Duration = Duration::from_millis(1);
/// A thread that ran for less than this between two delays has not got going again.
const LONGEST_GAP: Duration = Duration::from_micros(200);
/// Nor has one that ran for less than this in all. Beyond it the thread is slowed, not stalled.
const MOST_RUNNING: Duration = Duration::from_millis(1);
/// A thread that never leaves the heap keeps no more stalls than this: the longest.
const MOST_HELD: usize = 64;

/// What delayed a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// It waited for room under the heap limit, or made it.
    Room,
    /// It helped the background cycle, to pay for what it allocated.
    Assist,
    /// It waited for finalizers and drops to catch up, or ran them.
    Cleanup,
    /// The system was slow to give it memory.
    Paging,
    /// It was slow to get going after a pause.
    Restart,
}

/// A stretch of time that a thread lost to the collector.
#[derive(Clone, Copy, Debug)]
pub struct StallRecord {
    /// Why.
    pub cause: Cause,
    /// When it began.
    pub start: Instant,
    /// How long it lasted.
    pub duration: Duration,
}

impl StallRecord {
    /// A delay that ends now.
    pub fn since(cause: Cause, start: Instant) -> Self {
        Self { cause, start, duration: start.elapsed() }
    }

    pub(super) fn is_long(&self) -> bool {
        self.duration >= STALL_THRESHOLD
    }
}

/// A stall that the next delay may prolong.
#[derive(Clone, Copy)]
struct OpenStall {
    stall: StallRecord,
    /// The gaps between its delays, added up.
    running: Duration,
}

impl OpenStall {
    fn joined_with(self, next: StallRecord) -> Option<Self> {
        let offset = next.start.saturating_duration_since(self.stall.start);
        let gap = offset.saturating_sub(self.stall.duration);
        let duration = self.stall.duration.max(offset + next.duration);
        let joined =
            Self { stall: StallRecord { duration, ..self.stall }, running: self.running + gap };
        (gap <= LONGEST_GAP && joined.running <= MOST_RUNNING).then_some(joined)
    }
}

/// The stalls that one thread has yet to report.
#[derive(Default)]
pub struct HeldStalls {
    /// For each cause.
    latest: [Cell<Option<OpenStall>>; Cause::ALL.len()],
    ended: RefCell<Vec<StallRecord>>,
}

impl HeldStalls {
    /// Notes a delay, with no lock and no foreign code. Says whether there is a stall for
    /// [`Reporter::report_stalls`](super::Reporter::report_stalls).
    #[must_use]
    pub fn note(&self, delay: StallRecord) -> bool {
        let latest = &self.latest[delay.cause as usize];
        let joined = latest.get().and_then(|earlier| earlier.joined_with(delay));
        let mut ended = self.ended.borrow_mut();
        if joined.is_none() {
            ended.extend(latest.get().map(|open| open.stall).filter(StallRecord::is_long));
        }
        if ended.len() > MOST_HELD {
            ended.sort_by_key(|stall| std::cmp::Reverse(stall.duration));
            ended.pop();
        }
        let open = joined.unwrap_or(OpenStall { stall: delay, running: Duration::ZERO });
        latest.set(Some(open));
        open.stall.is_long() || !ended.is_empty()
    }

    /// A delay that is still too short stays, since it may go on in the next entry.
    pub(super) fn take(&self) -> Vec<StallRecord> {
        let mut stalls = self.ended.take();
        let long =
            self.latest.iter().filter(|latest| latest.get().is_some_and(|it| it.stall.is_long()));
        stalls.extend(long.filter_map(Cell::take).map(|open| open.stall));
        stalls
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The causes and lengths of the stalls that `(cause, start, length)` in microseconds make.
    fn stalls(delays: impl IntoIterator<Item = (Cause, u64, u64)>) -> Vec<(Cause, u128)> {
        let (held, zero, mut is_due) = (HeldStalls::default(), Instant::now(), false);
        for (cause, start, length) in delays {
            let start = zero + Duration::from_micros(start);
            is_due |=
                held.note(StallRecord { cause, start, duration: Duration::from_micros(length) });
        }
        let stalls = held.take();
        assert_eq!(is_due, !stalls.is_empty());
        assert!(held.take().is_empty());
        stalls.iter().map(|stall| (stall.cause, stall.duration.as_micros())).collect()
    }

    #[test]
    fn slices_that_follow_closely_are_one_stall() {
        let slices = |every: u64| (0..10).map(move |slice| (Cause::Assist, slice * every, 300));
        assert_eq!(stalls(slices(350)), [(Cause::Assist, 3450)]);
        assert_eq!(stalls(slices(1000)), []);
    }

    #[test]
    fn a_thread_that_is_slowed_for_long_has_many_short_stalls() {
        let slices = (0..110).map(|slice| (Cause::Assist, slice * 400, 300));
        assert_eq!(stalls(slices), [(Cause::Assist, 4300); 10]);
    }

    #[test]
    fn each_cause_has_its_own_stall() {
        let delays = [(Cause::Assist, 0, 600), (Cause::Paging, 600, 9), (Cause::Assist, 620, 600)];
        assert_eq!(stalls(delays), [(Cause::Assist, 1220)]);
        let delays = [(Cause::Room, 0, 1000), (Cause::Assist, 1000, 2000)];
        assert_eq!(stalls(delays), [(Cause::Room, 1000), (Cause::Assist, 2000)]);
    }

    #[test]
    fn a_thread_that_stays_inside_keeps_the_longest() {
        let held = stalls((0..1000).map(|index| (Cause::Assist, index * 10_000, 3000 - index)));
        assert_eq!(held.len(), MOST_HELD + 1);
        assert_eq!(held[0].1, 3000);
    }
}
