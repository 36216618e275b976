//! Choosing between a whole cycle and a partial one, which leaves the settled regions alone.
//!
//! A partial cycle pays while much of gen2 stays as it is and the garbage is in the rest. It cannot see
//! settled objects die, so whole cycles come between, the more seldom the longer they find none dead.

/// The most partial cycles between two whole ones.
const LONGEST_STREAK: u32 = 32;

/// What a cycle found, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Findings {
    /// What it marked, and what it left alone.
    pub marked: usize,
    pub settled: usize,
    pub freed: usize,
    /// In regions that it found dense and unchanged; and in those that had been so, and are no more.
    pub stable: usize,
    pub disturbed: usize,
    /// Its marking work, as a share of the last whole cycle's.
    pub relative_work: f64,
}

#[derive(Default)]
pub struct Partial {
    /// How many more may come before a whole one.
    left: u32,
    streak: u32,
    /// What the last whole cycle found live and stable.
    live: usize,
    stable: usize,
    /// gen2 after the last cycle, and whether that was partial.
    after: usize,
    was_partial: bool,
    /// Whole cycles that must go by first, after partial ones have not paid.
    wait: u32,
    failures: u32,
}

impl Partial {
    pub fn is_next(&self) -> bool {
        self.left != 0
    }

    /// Learns from a cycle that has left `old` bytes in gen2, which has `room` beyond what is live.
    pub fn observe(&mut self, cycle: Findings, old: usize, room: usize) {
        let entered = (old + cycle.freed).saturating_sub(std::mem::replace(&mut self.after, old));
        // A heap that is growing has little garbage anywhere, and one that turns over has it everywhere.
        let is_steady = cycle.freed >= entered / 2 && cycle.disturbed <= self.stable / 8;
        let is_first = !std::mem::replace(&mut self.was_partial, cycle.settled != 0);
        if cycle.settled == 0 {
            (self.live, self.stable, self.wait) =
                (cycle.marked, cycle.stable, self.wait.saturating_sub(1));
            let pays = is_steady && self.wait == 0 && cycle.stable >= cycle.marked / 3;
            self.streak = if pays { (self.streak * 2).clamp(4, LONGEST_STREAK) } else { 0 };
            self.left = self.streak;
        } else if cycle.marked + cycle.settled > self.live + room / 3
            || !is_first && cycle.relative_work > 0.7
        {
            // Either more is live or settled objects have died, or else the bricks are too many.
            self.failures =
                if self.left + 2 >= self.streak { (self.failures + 1).min(4) } else { 0 };
            (self.left, self.streak, self.wait) = (0, 0, 1 << self.failures >> 1);
        } else {
            self.left = self.left.saturating_sub(1);
        }
    }

    /// A full collection has moved everything.
    pub fn forget(&mut self) {
        *self = Self::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of 100 cycles are partial. In each, 50 enter gen2, of which `dying` die among the
    /// settled regions and the rest among the others.
    fn partial_cycles(stable: usize, dying: usize, growth: usize) -> usize {
        let (mut partial, mut live, mut unseen, mut count) = (Partial::default(), 100, 0, 0);
        for _ in 0..100 {
            (live, unseen) = (live + growth, unseen + dying);
            let freed = 50 - dying - growth;
            let cycle = if partial.is_next() {
                count += 1;
                Findings {
                    marked: live + unseen - stable,
                    settled: stable,
                    freed,
                    ..Findings::default()
                }
            } else {
                let dead = std::mem::take(&mut unseen);
                Findings {
                    marked: live,
                    freed: freed + dead,
                    stable,
                    disturbed: dead,
                    ..Findings::default()
                }
            };
            partial.observe(cycle, live + unseen, 50);
        }
        count
    }

    #[test]
    fn cycles_are_partial_only_while_the_garbage_is_recent() {
        assert!(partial_cycles(90, 0, 0) > 90);
        assert_eq!(partial_cycles(20, 0, 0), 0, "little would be spared");
        assert_eq!(partial_cycles(90, 50, 0), 0, "the oldest die first");
        assert_eq!(partial_cycles(90, 0, 40), 0, "the heap is growing");
    }
}
