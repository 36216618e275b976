//! Sizing gen0, gen1 and the defragmentation batches from the pause goal.

use super::short_pauses::ShortPauses;
use std::time::Duration;

/// A young collection aims at this share of the goal. The rest is for stopping the threads, and for
/// surprises.
const AIM: f64 = 0.6;
/// Seconds of one worker for a card that is far from any other.
const CARD_COST: f64 = 200e-9;
const LEAST_CARDS: usize = 16 << 10;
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
    /// gen0 had used up its budget.
    pub was_spent: bool,
    /// By the generation that they were in.
    pub survived: [usize; 3],
    pub roots: usize,
    pub cards: usize,
}

pub struct NurserySizer {
    goal: f64,
    fixed: Option<usize>,
    budget: usize,
    is_grown: bool,
    short_pauses: ShortPauses,
    /// The budget while it is cut.
    short_budget: usize,
    /// Seconds a surviving byte: quick to rise and slow to fall.
    survivor_cost: f64,
    /// The same in the pauses that take a batch along, whose objects are cold.
    batch_cost: f64,
    /// Seconds of a pause for each card, with all that it leads to.
    card_cost: f64,
}

fn follow(estimate: &mut f64, cost: f64) {
    *estimate += (cost - *estimate) * if cost > *estimate { 0.5 } else { 0.3 };
}

impl NurserySizer {
    pub fn new(goal: Duration, fixed: Option<usize>) -> Self {
        Self {
            goal: goal.as_secs_f64(),
            fixed,
            budget: FIRST,
            is_grown: false,
            short_pauses: ShortPauses::default(),
            short_budget: FIRST,
            survivor_cost: 1e-9,
            batch_cost: 4e-9,
            card_cost: 1e-6,
        }
    }

    pub fn gen0_budget(&self) -> usize {
        self.fixed.unwrap_or(if self.short_pauses.is_cut() {
            self.short_budget
        } else {
            self.budget
        })
    }

    /// The gen1 that can be collected beside gen0, if this share of it survives.
    pub fn gen1_budget(&self, survival: f64) -> usize {
        let fitting = self.goal * AIM / self.survivor_cost / (1.0 + survival);
        (fitting as usize).max(SMALLEST / 2).min(self.fixed.unwrap_or(self.budget))
    }

    /// The cards that a pause with so many workers can scan.
    pub fn card_budget(&self, workers: usize) -> usize {
        let cost = self.card_cost.max(CARD_COST / AIM / workers as f64);
        ((self.goal.min(10.0) / cost) as usize).max(LEAST_CARDS)
    }

    /// Seconds of a pause for each byte that survives it.
    pub fn survivor_cost(&self) -> f64 {
        self.survivor_cost
    }

    /// Whether gen0 has stopped growing, and is not cut for a trial.
    pub fn is_grown(&self) -> bool {
        self.fixed.is_some() || self.is_grown && !self.short_pauses.is_on_trial()
    }

    pub fn survivors_are_scattered(&self) -> bool {
        self.survivor_cost > SCATTERED_COST
    }

    /// The live bytes of one batch, and the most cards that may refer to it.
    pub fn batch_limits(&self) -> (usize, usize) {
        let goal = self.goal.min(1.0);
        let bytes = (goal * AIM / self.batch_cost).clamp(goal * 50e6, goal * 800e6);
        (bytes as usize, ((goal * 4e6) as usize).max(32 << 10))
    }

    /// `largest` is what the cache and the heap limit allow. For each of gen0's survivors, `beside` of
    /// gen1's may have to fit in the same pause.
    pub fn observe(&mut self, pause: &YoungPause, largest: usize, beside: f64) {
        let (time, survived) = (pause.time.as_secs_f64(), pause.survived.iter().sum::<usize>());
        if pause.survived[2] >= SMALLEST / 2 {
            // The young survivors take their time too, so the batch is left about half.
            follow(&mut self.batch_cost, time / pause.survived[2].max(survived / 2) as f64);
        } else if survived >= SMALLEST / 2 {
            follow(&mut self.survivor_cost, time / survived as f64);
        }
        if pause.cards >= LEAST_CARDS / 4 {
            follow(&mut self.card_cost, time / pause.cards as f64);
        }
        // Requested collections of a half-empty gen0 say little.
        if pause.was_spent {
            let gen0_time = time * (pause.survived[0] + 1) as f64 / (survived + 1) as f64;
            let survival = pause.survived[0] as f64 / pause.allocated.max(1) as f64;
            let in_goal = pause.allocated as f64 * self.goal / gen0_time.max(1e-6);
            self.short_pauses.observe(survival);
            let short = (in_goal * SHORT_SHARE).min(largest as f64) as usize;
            self.short_budget = (self.short_budget + short).div_ceil(2);
            // Where all survives, the cost swings most and a long pause gains least.
            let aim = if survival > 0.95 { AIM / 2.0 } else { AIM / (1.0 + beside) };
            let change = match in_goal * aim / self.budget as f64 {
                change if pause.since_last > BUSY => change.min(1.0),
                // One slow pause that kept the goal may be noise.
                change if change < 1.0 && time < self.goal => change.sqrt(),
                change => change,
            };
            self.is_grown = change < 1.25 || self.budget >= largest;
            self.budget = (self.budget as f64 * change.clamp(0.25, 2.0)) as usize;
        }
        let least = (pause.roots * BYTES_PER_ROOT).min(largest).max(SMALLEST);
        self.budget = self.budget.min(largest).max(least);
        self.short_budget = self.short_budget.max(least).max(FIRST / 2).min(self.budget);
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
                was_spent: true,
                survived: [survived, 0, 0],
                roots: 10,
                cards: 0,
            };
            sizer.observe(&pause, LARGEST, 0.0);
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
