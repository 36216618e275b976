//! Choosing the kind of young collection from what has been surviving.
//!
//! Ageing in gen1 pays only if things die there, and a young generation only if things die young.
//! When either stops paying it is skipped for a while, and then tried again.

/// Above these survival rates, ageing and the young generations are skipped.
const AGEING_USELESS: f64 = 0.7;
const YOUTH_USELESS: f64 = 0.8;
/// A byte in gen2 costs about as much marking as one that survives gen0. So gen0 is also skipped
/// once its survival rate has been above this on average.
const YOUTH_UNPROFITABLE: f64 = 0.55;
/// Below this survival rate of gen0, ageing costs too little to be worth skipping.
const NEGLIGIBLE: f64 = 0.02;
const TENURE_STREAK: u32 = 64;
/// The most that is allocated in gen2 between two tries of gen0: in gen0s, and in bytes.
const LONGEST_STREAK: usize = 32;
const MOST_PRETENURED: usize = 128 << 20;
/// gen1 is collected at least this often, so that its garbage is finalized.
const MOST_GEN0_IN_A_ROW: u32 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Young {
    Gen0,
    Gen1,
    /// Collect gen1, and take all survivors to gen2.
    Tenure,
}

pub struct Tenuring {
    gen0_in_a_row: u32,
    tenure_left: u32,
    /// How many gen0s' worth to allocate in gen2 if nearly all survives once more.
    streak: usize,
    /// Bytes that reach gen2 for each one allocated: quick to rise and slow to fall.
    promotion_rate: f64,
    /// gen0's survival rate over the last few collections.
    usual_survival: f64,
}

impl Tenuring {
    pub fn new() -> Self {
        Self {
            gen0_in_a_row: 0,
            tenure_left: 0,
            streak: 0,
            promotion_rate: 0.5,
            usual_survival: 0.0,
        }
    }

    pub fn promotion_rate(&self) -> f64 {
        self.promotion_rate
    }

    /// Whether the next collection should leave the young generations empty.
    pub fn expects_to_pretenure(&self) -> bool {
        self.streak != 0
    }

    pub fn choose(&self, gen1_is_full: bool) -> Young {
        if self.tenure_left > 0 || self.expects_to_pretenure() {
            Young::Tenure
        } else if gen1_is_full || self.gen0_in_a_row >= MOST_GEN0_IN_A_ROW {
            Young::Gen1
        } else {
            Young::Gen0
        }
    }

    /// Learns from a collection that allocation brought about, with sizes by generation. Returns how
    /// many bytes to allocate straight in gen2 next.
    pub fn observe(&mut self, kind: Young, before: [usize; 3], survived: [usize; 3]) -> usize {
        let rate = |generation: usize| {
            (survived[generation] as f64 / before[generation].max(1) as f64).min(1.0)
        };
        self.gen0_in_a_row = if kind == Young::Gen0 { self.gen0_in_a_row + 1 } else { 0 };
        self.promotion_rate = rate(0).max((self.promotion_rate + rate(0)) / 2.0);
        self.tenure_left = match kind {
            _ if rate(0) < NEGLIGIBLE => 0,
            Young::Gen1 if rate(1) > AGEING_USELESS => TENURE_STREAK,
            _ => self.tenure_left.saturating_sub(1),
        };
        self.usual_survival += (rate(0) - self.usual_survival) / 4.0;
        // One collection in which next to nothing survives shows that the program has changed.
        let is_unprofitable =
            self.usual_survival > YOUTH_UNPROFITABLE && rate(0) > YOUTH_UNPROFITABLE / 4.0;
        if rate(0) <= YOUTH_USELESS && !is_unprofitable {
            self.streak = 0;
            return 0;
        }
        let pretenured = (self.streak * before[0]).min(MOST_PRETENURED);
        self.streak = (self.streak * 2).clamp(1, LONGEST_STREAK);
        pretenured
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the kinds of 100 collections of 1,000 bytes, and the bytes pretenured between them.
    fn run(
        tenuring: &mut Tenuring,
        gen0_survived: usize,
        gen1_survived: usize,
    ) -> (Vec<Young>, usize) {
        let mut pretenured = 0;
        let collect = |round: usize| {
            let kind = tenuring.choose(round % 4 == 3);
            pretenured +=
                tenuring.observe(kind, [1000, 1000, 0], [gen0_survived, gen1_survived, 0]);
            kind
        };
        ((0..100).map(collect).collect(), pretenured)
    }

    fn count(kinds: &[Young], kind: Young) -> usize {
        kinds.iter().filter(|&&other| other == kind).count()
    }

    #[test]
    fn steps_are_skipped_only_while_they_find_nothing() {
        let mut tenuring = Tenuring::new();
        let (kinds, pretenured) = run(&mut tenuring, 100, 100);
        assert_eq!(
            (count(&kinds, Young::Gen0), count(&kinds, Young::Gen1), pretenured),
            (75, 25, 0)
        );
        let (kinds, pretenured) = run(&mut tenuring, 200, 950);
        assert!(count(&kinds, Young::Tenure) > 75 && pretenured == 0);
        let (_, pretenured) = run(&mut tenuring, 990, 990);
        assert_eq!(pretenured, (1 + 2 + 4 + 8 + 16 + 94 * 32) * 1000);
        let (kinds, pretenured) = run(&mut tenuring, 1, 100);
        assert!(count(&kinds[1..], Young::Tenure) == 0 && pretenured == 0);
    }

    #[test]
    fn gen0_is_skipped_if_well_over_half_survives_for_long() {
        let mut tenuring = Tenuring::new();
        assert_eq!(tenuring.observe(Young::Gen0, [1000, 0, 0], [700, 0, 0]), 0);
        assert!(!tenuring.expects_to_pretenure());
        assert_eq!(run(&mut tenuring, 500, 500).1, 0);
        assert!(run(&mut tenuring, 700, 700).1 > 90 * 32 * 1000);
        assert_eq!(run(&mut tenuring, 100, 100).1, 0);
    }
}
