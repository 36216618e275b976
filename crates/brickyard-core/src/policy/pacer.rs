//! Pacing the background cycle.
//!
//! gen2 may grow, up to the limit, by enough to pay for marking what is live: less if that is cheap
//! to mark, because fresh memory is dear too. A cycle starts when the room that is
//! left would just last through it at a comfortable rate of marking; while it runs, every byte that
//! is allocated owes as much marking as it takes to finish within the room. So a mutator that
//! outruns the collector slows down by degrees.

/// Growth for each unit of marking work, and its bounds as shares of what is live.
const GROWTH_PER_WORK: f64 = 7.0;
const LEAST_SHARE: f64 = 0.25;
const MOST_SHARE: f64 = 1.2;
/// The goal falls no faster than this in a cycle: the memory is already there.
const GOAL_DECAY: f64 = 0.9;
const LEAST_GROWTH: usize = 32 << 20;
/// Marking work for each allocated byte: what a cycle is planned for, and the bounds.
const PLANNED_RATIO: f64 = 6.0;
const LEAST_RATIO: f64 = 2.0;
const MOST_RATIO: f64 = 256.0;

#[derive(Clone, Copy, Debug)]
pub struct Load {
    /// Bytes in gen2, and declared outside the heap.
    pub old: usize,
    /// What promotions can still take under the limit, with room left for gen0.
    pub available: usize,
    /// Bytes that reach gen2 for each one allocated.
    pub promotion_rate: f64,
    pub gen0_budget: usize,
}

#[derive(Default)]
pub struct Pacer {
    live: usize,
    goal: usize,
    /// gen2 when the last cycle ended, with what that cycle could not know to be dead.
    settled: usize,
    /// Marking work for each live byte in the last cycle.
    work_per_byte: Option<f64>,
}

impl Pacer {
    /// Learns from a full collection, or from a cycle and its marking work.
    pub fn observe(&mut self, live: usize, old: usize, work: Option<usize>) {
        (self.live, self.settled) = (live, old);
        self.work_per_byte =
            work.map(|work| work as f64 / live.max(1) as f64).or(self.work_per_byte);
        let share = (self.work_for(1) * GROWTH_PER_WORK).clamp(LEAST_SHARE, MOST_SHARE);
        let goal = live + ((live as f64 * share) as usize).max(LEAST_GROWTH);
        self.goal = ((self.goal as f64 * GOAL_DECAY) as usize).clamp(goal, 2 * goal);
    }

    pub fn room(&self, load: Load) -> usize {
        self.goal.max(LEAST_GROWTH).saturating_sub(load.old).min(load.available)
    }

    fn work_for(&self, bytes: usize) -> f64 {
        bytes as f64 * self.work_per_byte.unwrap_or(1.0)
    }

    /// Whether there is anything new in gen2 for a collection of it to find.
    pub fn has_grown(&self, load: Load) -> bool {
        load.old > self.settled + self.settled / 64
    }

    /// Asked after each young collection; the cycle would open with the next.
    pub fn should_start(&self, load: Load) -> bool {
        let allocated_meanwhile =
            self.work_for(self.live) / PLANNED_RATIO + 2.0 * load.gen0_budget as f64;
        self.has_grown(load)
            && self.room(load) as f64 <= allocated_meanwhile * load.promotion_rate.max(0.05)
    }

    /// The marking owed for each byte allocated until the next young collection.
    pub fn ratio(&self, load: Load, done: usize) -> f64 {
        // Past the estimate, more has become live: up to all of gen2.
        let expected = self.work_for(self.live) - done as f64;
        let remaining =
            expected.max((self.work_for(load.old) - done as f64) / 4.0).max(done as f64 / 8.0);
        let allocatable =
            (self.room(load) as f64 / load.promotion_rate.max(0.05)).max(load.gen0_budget as f64);
        (remaining * 1.25 / allocatable).clamp(LEAST_RATIO, MOST_RATIO)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: usize = 1 << 20;
    const GEN0: usize = 8 * MIB;

    #[derive(Debug, Default)]
    struct Run {
        peak: usize,
        cycles: usize,
        promoted: usize,
        highest_ratio: f64,
    }

    /// Plays 2,000 young collections with no help from background threads. `load` gives the live
    /// size and the promotion rate at each.
    fn simulate(limit: usize, load: impl Fn(usize) -> (usize, f64)) -> Run {
        let (mut pacer, mut run, mut old) = (Pacer::default(), Run::default(), 0usize);
        let mut cycle: Option<(usize, usize, usize)> = None;
        let mut opening = false;
        for step in 0..2000 {
            let (live, promotion_rate) = load(step);
            let promoted = (GEN0 as f64 * promotion_rate) as usize;
            old += promoted;
            run.promoted += promoted;
            run.peak = run.peak.max(old + GEN0);
            let load = Load {
                old,
                available: limit.saturating_sub(old + GEN0),
                promotion_rate,
                gen0_budget: GEN0,
            };
            if std::mem::take(&mut opening) {
                cycle = Some((live.min(old), old - live.min(old), 0));
            }
            let Some((marked, dead, done)) = &mut cycle else {
                opening = pacer.should_start(load);
                continue;
            };
            let ratio = pacer.ratio(load, *done);
            run.highest_ratio = run.highest_ratio.max(ratio);
            *done += (ratio * GEN0 as f64) as usize;
            if *done >= *marked {
                old -= *dead;
                pacer.observe(*marked, old, Some(*marked));
                run.cycles += 1;
                cycle = None;
            }
        }
        run
    }

    #[test]
    fn a_steady_load_stays_under_the_limit_with_few_cycles() {
        let run = simulate(512 * MIB, |_| (256 * MIB, 0.5));
        assert!(run.peak <= 512 * MIB && run.highest_ratio < 2.0 * PLANNED_RATIO, "{run:?}");
        assert!(run.promoted / run.cycles > 128 * MIB, "{run:?}");
    }

    #[test]
    fn with_no_limit_gen2_stays_within_its_goal() {
        let run = simulate(usize::MAX, |_| (256 * MIB, 1.0));
        assert!(
            run.peak as f64 <= (256 * MIB) as f64 * (1.0 + MOST_SHARE) + (2 * GEN0) as f64,
            "{run:?}"
        );
    }

    #[test]
    fn bursts_are_met_by_more_help_and_not_by_overshooting() {
        let run = simulate(512 * MIB, |step| (256 * MIB, if step % 97 < 20 { 1.0 } else { 0.1 }));
        assert!(run.peak <= 512 * MIB && run.highest_ratio < MOST_RATIO, "{run:?}");
    }

    #[test]
    fn a_growing_load_stays_under_the_limit() {
        let run = simulate(1024 * MIB, |step| (step * 900 * MIB / 2000, 0.6));
        assert!(run.peak <= 1024 * MIB && run.highest_ratio < MOST_RATIO, "{run:?}");
    }

    #[test]
    fn a_load_that_promotes_nothing_starts_no_cycle() {
        assert_eq!(simulate(64 * MIB, |_| (0, 0.0)).cycles, 0);
    }
}
