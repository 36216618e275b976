//! Pacing the background cycle.
//!
//! gen2 may grow, up to the limit, by enough to pay for marking what is live: less if that is cheap
//! to mark, because fresh memory is dear too. A cycle starts when the room that is left would just
//! last through it at a comfortable rate of marking. What is promoted meanwhile cannot be freed by that
//! cycle, so under a tight limit it starts later, and asks for more help. While it runs, every byte that
//! is allocated owes as much marking as it takes to finish within the room. So a mutator that outruns
//! the collector slows down by degrees.

use super::whole;
use std::time::Duration;

/// Growth for each unit of marking work, and its bounds as shares of what is live. The young
/// generations are part of it. It is greater under a limit that the embedder chose.
const GROWTH_PER_WORK: f64 = 7.0;
const LEAST_SHARE: f64 = 0.3;
const MOST_SHARE: f64 = 0.85;
const MOST_SHARE_UNDER_A_LIMIT: f64 = 1.5;
const LEAST_GROWTH: usize = 32 << 20;
/// Up to half of a chosen limit, so that a program is not marked over and over while it starts.
const LEAST_GROWTH_UNDER_A_LIMIT: usize = 160 << 20;
/// What is live is taken to fall no faster than this in a cycle: the memory is already there.
const DECAY: f64 = 0.9;
/// The most of the room between two cycles that is planned to go while the second runs.
const MOST_DURING_CYCLE: f64 = 0.25;
/// The share of promotions that may take new regions before that shows in the reserve.
const UNFORESEEN_MISFITS: f64 = 0.3;
/// Work for each allocated byte: what a cycle is planned for, and the bounds.
const PLANNED_RATIO: f64 = 6.0;
const LEAST_RATIO: f64 = 2.0;
const MOST_RATIO: f64 = 512.0;

#[derive(Clone, Copy, Debug)]
pub struct Load {
    /// Bytes in gen2, and declared outside the heap.
    pub old: usize,
    /// What promotions can still take under the limit, with room left for the young generations.
    pub available: usize,
    /// Gaps that will still be empty when gen2 has taken the memory that is meant for it.
    pub stranded: usize,
    /// Bytes that reach gen2 for each one allocated.
    pub promotion_rate: f64,
    pub gen0_budget: usize,
    /// The memory of the young generations.
    pub young: usize,
    /// The whole regions above the floor, the young generations' among them.
    pub last_reserve: usize,
    /// The most that those have been since the last cycle ended.
    pub highest_reserve: usize,
}

impl Load {
    /// What gen2 may take during a cycle even if gaps stop suiting its objects, which can come about at
    /// any moment. Some regions are left for the next cycle, which may be the first to win any back.
    fn sure_room(self) -> f64 {
        let regions = self.last_reserve.saturating_sub(self.young / 2).max(self.last_reserve / 8);
        regions as f64 / if self.is_losing_reserve() { 1.0 } else { UNFORESEEN_MISFITS }
    }

    /// Whether objects that no gap suits are eating into the young generations' regions.
    fn is_losing_reserve(self) -> bool {
        self.last_reserve < self.young / 4 * 3
            && self.last_reserve + self.young / 5 < self.highest_reserve
    }
}

#[derive(Clone, Copy)]
pub struct CycleCost {
    /// In units of work.
    pub marking: usize,
    pub sweeping: usize,
    /// Of all threads together.
    pub time: Duration,
}

#[derive(Clone, Copy)]
pub enum Phase {
    Marking { done: usize },
    Sweeping,
}

pub struct Pacer {
    most_share: f64,
    least_growth: usize,
    /// The share of allocation that is untyped.
    pub untyped: f64,
    live: usize,
    /// What is live, or lately was.
    lately_live: usize,
    /// gen2 when the last cycle ended, with what that cycle could not know to be dead.
    after_cycle: usize,
    /// For each live byte in the last cycle: marking work, and seconds.
    per_byte: Option<(f64, f64)>,
    sweeping_work: usize,
    /// What the last partial cycle took.
    partial_seconds: Option<f64>,
}

impl Pacer {
    pub fn new(chosen_limit: Option<usize>) -> Self {
        let half = chosen_limit.map_or(0, |limit| limit / 2);
        Self {
            most_share: chosen_limit.map_or(MOST_SHARE, |_| MOST_SHARE_UNDER_A_LIMIT),
            least_growth: half.clamp(LEAST_GROWTH, LEAST_GROWTH_UNDER_A_LIMIT),
            untyped: 0.0,
            live: 0,
            lately_live: 0,
            after_cycle: 0,
            per_byte: None,
            sweeping_work: 0,
            partial_seconds: None,
        }
    }

    /// Learns from a full collection, or from a cycle and its cost.
    pub fn observe(&mut self, live: usize, old: usize, cost: Option<CycleCost>) {
        (self.live, self.after_cycle) = (live, old);
        self.lately_live =
            ((self.lately_live as f64 * DECAY) as usize).clamp(live, 2 * live + LEAST_GROWTH);
        if let Some(CycleCost { marking, sweeping, time }) = cost {
            let bytes = live.max(1 << 20) as f64;
            self.per_byte = Some((marking as f64 / bytes, time.as_secs_f64() / bytes));
            self.sweeping_work = sweeping;
        }
    }

    pub fn live(&self) -> usize {
        self.live
    }

    /// Learns from a cycle that cannot say what is live. Cycles stay paced for a whole one, which may
    /// have to follow at once.
    pub fn observe_partial(&mut self, old: usize, cost: CycleCost) {
        (self.after_cycle, self.partial_seconds) = (old, Some(cost.time.as_secs_f64()));
    }

    /// The marking work of a whole cycle.
    pub fn whole_work(&self) -> f64 {
        self.work_for(self.live).max(1.0)
    }

    pub fn cycle_seconds(&self, is_partial: bool) -> Option<f64> {
        let whole = self.per_byte.map(|(_, seconds)| seconds * self.live.max(1 << 20) as f64);
        self.partial_seconds.filter(|_| is_partial).or(whole)
    }

    /// How far gen2 may grow beyond what is live, the limit apart, beside `young` bytes.
    pub fn growth(&self, young: usize) -> usize {
        let (live, share) = (self.lately_live as f64, self.work_for(1) * GROWTH_PER_WORK);
        // Untyped objects get the growth that they had with no barrier, so that adding it costs no time.
        let least = LEAST_SHARE.max(self.untyped * whole::SHARE * self.work_for(1).min(1.0));
        let growth = (live * share.min(self.most_share) - young as f64).max(live * least);
        (growth as usize).max(self.least_growth) + self.lately_live - self.live
    }

    fn room(&self, load: Load) -> usize {
        let growth = self.growth(load.young);
        let taken = load.old + load.stranded.min(growth / 2);
        (self.live + growth).saturating_sub(taken).min(load.available)
    }

    fn work_for(&self, bytes: usize) -> f64 {
        bytes as f64 * self.per_byte.map_or(1.0, |(work, _)| work)
    }

    /// Whether there is anything new in gen2 for a collection of it to find.
    fn has_grown(&self, load: Load) -> bool {
        load.old > self.after_cycle + self.after_cycle / 128
    }

    pub fn is_full(&self, load: Load) -> bool {
        self.has_grown(load) && self.room(load) == 0
    }

    /// Asked after each young collection; the cycle would open with the next, which promotes too.
    pub fn should_start(&self, load: Load) -> bool {
        let (room, rate) = (self.room(load) as f64, load.promotion_rate.max(0.05));
        let whole_room = room + load.old.saturating_sub(self.live) as f64;
        let during_cycle = (self.work_for(self.live) / PLANNED_RATIO * rate)
            .min(whole_room * MOST_DURING_CYCLE)
            .min(load.sure_room());
        // The first gen0 of the cycle promotes nothing until it is full.
        let each_gen0 = load.gen0_budget as f64 * rate;
        let is_time = room <= (during_cycle - each_gen0 / 2.0).max(0.0) + 1.25 * each_gen0;
        self.has_grown(load) && (is_time || load.is_losing_reserve())
    }

    /// The work owed for each byte allocated until the next young collection.
    pub fn ratio(&self, load: Load, phase: Phase) -> f64 {
        let gen0 = load.gen0_budget as f64;
        let (remaining, allocatable) = match phase {
            Phase::Marking { done } => {
                // Past the estimate, more has become live: up to all of gen2.
                let expected = self.work_for(self.live) * 1.1 - done as f64;
                let remaining = expected.max((self.work_for(load.old) - done as f64) / 4.0);
                // With no room left, each gen0 may take a little more from the young generations.
                let eroding = load.last_reserve as f64 / 8.0 / load.promotion_rate.max(0.05);
                let room = (self.room(load) as f64).min(load.sure_room());
                let allocatable = room / load.promotion_rate.max(0.05);
                (remaining.max(done as f64 / 8.0), allocatable.max((gen0 * 0.75).min(eroding)))
            }
            // The next promotions want the gaps.
            Phase::Sweeping => (self.sweeping_work.max(load.old / 16) as f64, gen0 / 4.0),
        };
        (remaining / allocatable.max(1.0)).clamp(LEAST_RATIO, MOST_RATIO)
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
        let (mut pacer, mut run, mut old) =
            (Pacer::new((limit != usize::MAX).then_some(limit)), Run::default(), 0usize);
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
                stranded: 0,
                promotion_rate,
                gen0_budget: GEN0,
                young: GEN0,
                last_reserve: limit.saturating_sub(old),
                highest_reserve: 0,
            };
            if std::mem::take(&mut opening) {
                cycle = Some((live.min(old), old - live.min(old), 0));
            }
            let Some((marked, dead, done)) = &mut cycle else {
                opening = pacer.should_start(load);
                continue;
            };
            let ratio = pacer.ratio(load, Phase::Marking { done: *done });
            run.highest_ratio = run.highest_ratio.max(ratio);
            *done += (ratio * GEN0 as f64) as usize;
            if *done >= *marked {
                old -= *dead;
                pacer.observe(
                    *marked,
                    old,
                    Some(CycleCost { marking: *marked, sweeping: 0, time: Duration::ZERO }),
                );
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
