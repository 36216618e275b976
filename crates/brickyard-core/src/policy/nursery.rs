//! Sizing gen0, gen1 and the defragmentation batches from the pause goal.

use super::short_pauses::ShortPauses;
use std::time::Duration;

/// A gen0 collection aims at this share of the goal. The rest is for gen1 on top of it, for
/// stopping the threads, and for surprises.
const GEN0_SHARE: f64 = 0.3;
const GEN1_SHARE: f64 = 0.3;
/// What gen0 aims at while short pauses are free.
const SHORT_SHARE: f64 = 0.05;
const SMALLEST: usize = 512 << 10;
const FIRST: usize = 2 << 20;
/// gen0 grows only while collections come faster than this, so that a quiet program stays small.
const BUSY: Duration = Duration::from_millis(100);
/// Seconds a surviving byte. Objects that lie together take far less, and a cache miss each takes more.
const SCATTERED_COST: f64 = 0.5e-9;
/// Roots cost the same however small gen0 is, so it stays large enough to pay for them.
const BYTES_PER_ROOT: usize = 128;

/// What a young collection that marked has shown.
pub struct YoungPause {
    /// The pause, less the time to stop.
    pub time: Duration,
    pub since_last: Duration,
    pub allocated: usize,
    /// By the generation that they were in.
    pub survived: [usize; 3],
    pub roots: usize,
}

pub struct NurserySizer {
    goal: f64,
    fixed: Option<usize>,
    budget: usize,
    short_pauses: ShortPauses,
    /// The budget while it is cut.
    short_budget: usize,
    /// Seconds a surviving byte: quick to rise and slow to fall.
    survivor_cost: f64,
}

impl NurserySizer {
    pub fn new(goal: Duration, fixed: Option<usize>) -> Self {
        Self {
            goal: goal.as_secs_f64(),
            fixed,
            budget: FIRST,
            short_pauses: ShortPauses::default(),
            short_budget: FIRST,
            survivor_cost: 1e-9,
        }
    }

    pub fn gen0_budget(&self) -> usize {
        self.fixed.unwrap_or(if self.short_pauses.is_cut() {
            self.short_budget
        } else {
            self.budget
        })
    }

    pub fn gen1_budget(&self) -> usize {
        ((self.goal * GEN1_SHARE / self.survivor_cost) as usize)
            .max(SMALLEST / 2)
            .min(self.fixed.unwrap_or(self.budget))
    }

    pub fn survivors_are_scattered(&self) -> bool {
        self.survivor_cost > SCATTERED_COST
    }

    /// The live bytes of one batch, and the most cards that may refer to it. Old survivors are cold
    /// and are referred to from all over, so they are reckoned at a fixed, cautious rate.
    pub fn batch_limits(&self) -> (usize, usize) {
        let goal = self.goal.min(1.0);
        ((goal * 50e6) as usize, ((goal * 4e6) as usize).max(32 << 10))
    }

    /// `largest` is what the cache and the heap limit allow.
    pub fn observe(&mut self, pause: &YoungPause, largest: usize) {
        let (time, survived) = (pause.time.as_secs_f64(), pause.survived.iter().sum::<usize>());
        if survived >= SMALLEST / 2 {
            let cost = time / survived as f64;
            self.survivor_cost +=
                (cost - self.survivor_cost) * if cost > self.survivor_cost { 0.7 } else { 0.3 };
        }
        // Requested collections of a half-empty gen0 say little.
        if pause.allocated >= self.gen0_budget() / 2 {
            let gen0_time = time * (pause.survived[0] + 1) as f64 / (survived + 1) as f64;
            let survival = pause.survived[0] as f64 / pause.allocated.max(1) as f64;
            let fitting = pause.allocated as f64 * self.goal * GEN0_SHARE / gen0_time.max(1e-6);
            self.short_pauses.observe(survival);
            let short = (fitting * SHORT_SHARE / GEN0_SHARE).min(largest as f64) as usize;
            self.short_budget = (self.short_budget + short).div_ceil(2);
            let growth = match fitting / self.budget as f64 {
                _ if pause.since_last > BUSY => 1.0,
                ..4.0 => 1.25,
                _ => 2.0,
            };
            // Where all survives, the cost swings most and a long pause gains least.
            let fitting = if survival > 0.95 { fitting * 2.0 / 3.0 } else { fitting };
            self.budget =
                fitting.clamp(self.budget as f64 / 4.0, self.budget as f64 * growth) as usize;
        }
        let least = (pause.roots * BYTES_PER_ROOT).min(largest).max(SMALLEST);
        self.budget = self.budget.min(largest).max(least);
        self.short_budget = self.short_budget.max(least).max(FIRST).min(self.budget);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GOAL: Duration = Duration::from_millis(10);
    const LARGEST: usize = 64 << 20;

    /// Runs collections that cost a nanosecond a survivor byte, and returns their times.
    fn run(sizer: &mut NurserySizer, survival: f64, since_last: Duration) -> Vec<Duration> {
        let collect = |_| {
            let survived = (sizer.gen0_budget() as f64 * survival) as usize;
            let time = Duration::from_nanos(20_000 + survived as u64);
            let pause = YoungPause {
                time,
                since_last,
                allocated: sizer.gen0_budget(),
                survived: [survived, 0, 0],
                roots: 10,
            };
            sizer.observe(&pause, LARGEST);
            time
        };
        (0..30).map(collect).collect()
    }

    #[test]
    fn gen0_grows_while_little_survives_and_shrinks_to_meet_the_goal() {
        let mut sizer = NurserySizer::new(GOAL, None);
        run(&mut sizer, 0.001, BUSY / 10);
        assert_eq!(sizer.gen0_budget(), LARGEST);
        let times = run(&mut sizer, 0.5, BUSY / 10);
        assert!(times[1..].iter().all(|&time| time < GOAL), "{times:?}");
        assert!(times[2] > GOAL / 5, "gen0 is needlessly small: {times:?}");
        assert!(times[29] < GOAL / 8, "the same share survives a small gen0: {times:?}");
    }

    #[test]
    fn a_quiet_program_keeps_a_small_gen0() {
        let mut sizer = NurserySizer::new(GOAL, None);
        run(&mut sizer, 0.001, BUSY * 10);
        assert_eq!(sizer.gen0_budget(), FIRST);
    }
}
