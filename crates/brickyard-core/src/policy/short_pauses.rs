//! Making pauses shorter than the goal asks, when that is free.
//!
//! A large gen0 pays only by giving objects time to die. If the survivors are long-lived, the same
//! share survives whatever its size, and a small one costs no more in all. That is found by trial:
//! when survival has been steady, gen0 is cut, and it stays so for as long as survival does not rise.

/// Two survival rates within this factor count as the same.
const SAME: f64 = 1.15;
/// Above this rate, a rise could not be seen.
const MOST_SURVIVAL: f64 = 0.6;
const STEADY_ROUNDS: u32 = 3;
const LONGEST_WAIT: u32 = 256;

#[derive(Default)]
pub struct ShortPauses {
    /// The survival rate with gen0 at its full size.
    reference: f64,
    steady_rounds: u32,
    /// How many more steady rounds a trial needs, after those that failed.
    wait: u32,
    /// While gen0 is cut: how many rounds that has lasted.
    cut_for: Option<u32>,
}

impl ShortPauses {
    pub fn is_cut(&self) -> bool {
        self.cut_for.is_some()
    }

    pub fn is_on_trial(&self) -> bool {
        self.cut_for.is_some_and(|rounds| rounds < STEADY_ROUNDS)
    }

    pub fn observe(&mut self, survival: f64) {
        let has_risen = survival > self.reference * SAME;
        match self.cut_for {
            Some(rounds) if has_risen => {
                self.wait =
                    if rounds > LONGEST_WAIT { 0 } else { (self.wait * 2 + 2).min(LONGEST_WAIT) };
                (self.cut_for, self.steady_rounds) = (None, 0);
            }
            Some(rounds) => {
                self.cut_for = Some(rounds.saturating_add(1));
                // If fewer survive even now, the program has changed, and the reference with it.
                self.reference = self.reference.min(survival * SAME);
            }
            None => {
                let is_steady =
                    !has_risen && survival * SAME > self.reference && survival < MOST_SURVIVAL;
                self.steady_rounds = if is_steady { self.steady_rounds + 1 } else { 0 };
                self.reference = survival;
                self.cut_for = (self.steady_rounds >= STEADY_ROUNDS + self.wait).then_some(0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of 1,000 rounds have gen0 cut, if these shares survive a full and a cut one.
    fn rounds_cut(full: f64, cut: f64) -> usize {
        let mut trial = ShortPauses::default();
        let round = |_: &usize| {
            trial.observe(if trial.is_cut() { cut } else { full });
            trial.is_cut()
        };
        (0..1000).filter(round).count()
    }

    #[test]
    fn gen0_stays_cut_only_if_no_more_survives() {
        assert!(rounds_cut(0.15, 0.16) > 990);
        assert!((1..=10).contains(&rounds_cut(0.15, 0.5)));
        assert_eq!(rounds_cut(0.9, 0.9), 0);
    }
}
