//! Choosing the kind of young collection from what has been surviving.
//!
//! Ageing in gen1 pays only if things die there, and marking only if things die at all. When
//! either stops paying it is skipped for a streak of collections, and then tried again.

/// Above these survival rates, ageing and marking are skipped.
const AGEING_USELESS: f64 = 0.7;
const MARKING_USELESS: f64 = 0.8;
/// Below this survival rate of gen0, ageing costs too little to be worth skipping.
const NEGLIGIBLE: f64 = 0.02;
const TENURE_STREAK: u32 = 24;
const LONGEST_PROMOTE_STREAK: u32 = 8;
/// gen1 is collected at least this often, so that its garbage is finalized.
const MOST_GEN0_IN_A_ROW: u32 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Young {
    Gen0,
    Gen1,
    /// Collect gen1, and take all survivors to gen2.
    Tenure,
    /// Take both young generations to gen2 without marking.
    Promote,
}

pub struct Tenuring {
    gen0_in_a_row: u32,
    tenure_left: u32,
    promote_left: u32,
    promote_streak: u32,
    /// Bytes that reach gen2 for each one allocated: quick to rise and slow to fall.
    promotion_rate: f64,
}

impl Tenuring {
    pub fn new() -> Self {
        Self {
            gen0_in_a_row: 0,
            tenure_left: 0,
            promote_left: 0,
            promote_streak: 0,
            promotion_rate: 0.5,
        }
    }

    pub fn promotion_rate(&self) -> f64 {
        self.promotion_rate
    }

    pub fn choose(&self, gen1_is_full: bool, may_skip_marking: bool) -> Young {
        if self.promote_left > 0 && may_skip_marking {
            Young::Promote
        } else if self.tenure_left > 0 {
            Young::Tenure
        } else if gen1_is_full || self.gen0_in_a_row >= MOST_GEN0_IN_A_ROW {
            Young::Gen1
        } else {
            Young::Gen0
        }
    }

    /// Learns from a collection that allocation brought about. Sizes are by generation.
    pub fn observe(&mut self, kind: Young, before: [usize; 3], survived: [usize; 3]) {
        let rate =
            |generation: usize| survived[generation] as f64 / before[generation].max(1) as f64;
        self.gen0_in_a_row = if kind == Young::Gen0 { self.gen0_in_a_row + 1 } else { 0 };
        if kind == Young::Promote {
            self.promote_left -= 1;
            self.promotion_rate = 1.0;
            return;
        }
        self.promotion_rate = rate(0).min(1.0).max((self.promotion_rate + rate(0).min(1.0)) / 2.0);
        self.tenure_left = match kind {
            _ if rate(0) < NEGLIGIBLE => 0,
            Young::Gen1 if rate(1) > AGEING_USELESS => TENURE_STREAK,
            _ => self.tenure_left.saturating_sub(1),
        };
        self.promote_left = 0;
        if rate(0) > MARKING_USELESS {
            self.promote_left = self.promote_streak;
            self.promote_streak = (self.promote_streak * 2).clamp(1, LONGEST_PROMOTE_STREAK);
            self.tenure_left = self.tenure_left.max(self.promote_left.min(1));
        } else {
            self.promote_streak = 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(tenuring: &mut Tenuring, gen0_survival: f64, gen1_survival: f64) -> Vec<Young> {
        let collect = |round: usize| {
            let kind = tenuring.choose(round % 4 == 3, true);
            tenuring.observe(
                kind,
                [1000, 1000, 0],
                [(gen0_survival * 1e3) as usize, (gen1_survival * 1e3) as usize, 0],
            );
            kind
        };
        (0..100).map(collect).collect()
    }

    fn count(kinds: &[Young], kind: Young) -> usize {
        kinds.iter().filter(|&&other| other == kind).count()
    }

    #[test]
    fn steps_are_skipped_only_while_they_find_nothing() {
        let mut tenuring = Tenuring::new();
        let kinds = run(&mut tenuring, 0.1, 0.1);
        assert_eq!((count(&kinds, Young::Gen0), count(&kinds, Young::Gen1)), (75, 25));
        let kinds = run(&mut tenuring, 0.2, 0.95);
        assert!(count(&kinds, Young::Tenure) > 75 && count(&kinds, Young::Promote) == 0);
        let kinds = run(&mut tenuring, 0.99, 0.99);
        assert!((75..95).contains(&count(&kinds, Young::Promote)));
        let kinds = run(&mut tenuring, 0.001, 0.1);
        assert!(kinds[10..].iter().all(|kind| matches!(kind, Young::Gen0 | Young::Gen1)));
    }
}
