//! Choosing the way into gen2 that costs least for each allocated byte.
//!
//! ```text
//! age        s0 * (copy + s1 * (copy + old))      s0, s1   the shares that survive gen0 and gen1
//! tenure     s0 * (copy + old)                    copy     a survivor's cost in a pause
//! pretenure  birth + old                          old      a cycle's cost, over the room that it makes
//! ```
//!
//! All are measured but `birth`. A way that skips a generation cannot see what would have died in it,
//! so that generation is tried again after a while, and after twice as long each time that it loses.

/// Seconds a byte for being born in cold gaps, and not in a gen0 that the cache holds.
const BIRTH: f64 = 0.15e-9;
/// Survival rates beyond which times need not be asked, and noise in them should not be.
const NEARLY_ALL: f64 = 0.9;
const FEW: f64 = 0.25;
const NEGLIGIBLE: f64 = 0.02;
/// The most collections that skip gen1 between two tries of it.
const LONGEST_TENURING: u32 = 64;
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

/// In seconds of one thread, a byte.
#[derive(Clone, Copy)]
pub struct Costs {
    pub copy: f64,
    pub old: f64,
    /// The same, were gen2 to have the young generations' memory too.
    pub old_alone: f64,
    /// gen0 is as large as it will get, so its survival rate is as low.
    pub is_gen0_grown: bool,
}

pub struct Tenuring {
    /// Of gen0 and gen1.
    survival: [f64; 2],
    gen0_in_a_row: u32,
    tenure_left: u32,
    tenure_streak: u32,
    /// How many gen0s' worth to allocate in gen2 if that wins once more.
    streak: usize,
    /// Bytes of cleared entries that weak tables have shed, and no survivors have been set against.
    cleared_weak: usize,
}

impl Tenuring {
    pub fn new() -> Self {
        Self {
            survival: [0.25, 0.5],
            gen0_in_a_row: 0,
            tenure_left: 0,
            tenure_streak: 0,
            streak: 0,
            cleared_weak: 0,
        }
    }

    pub fn survival(&self) -> [f64; 2] {
        self.survival
    }

    /// Whether the next collection should leave the young generations empty.
    pub fn expects_to_pretenure(&self) -> bool {
        self.streak != 0
    }

    /// Whether gen0 has lost so often that little memory need be kept for trying it.
    pub fn has_given_up_gen0(&self) -> bool {
        self.streak >= LONGEST_STREAK / 4
    }

    pub fn is_ageing(&self) -> bool {
        self.tenure_left == 0 && !self.expects_to_pretenure()
    }

    /// Bytes that reach gen2 for each one allocated in gen0, reckoned on the high side.
    pub fn promotion_rate(&self) -> f64 {
        let [gen0, gen1] = self.survival;
        if self.is_ageing() { gen0 * (1.0 + gen1) / 2.0 } else { gen0 }
    }

    pub fn choose(&self, gen1_is_full: bool) -> Young {
        if !self.is_ageing() {
            Young::Tenure
        } else if gen1_is_full || self.gen0_in_a_row >= MOST_GEN0_IN_A_ROW {
            Young::Gen1
        } else {
            Young::Gen0
        }
    }

    pub fn learn_cleared_weak(&mut self, bytes: usize) {
        self.cleared_weak += bytes;
    }

    /// Learns from a collection that allocation brought about, with sizes by generation. Returns how
    /// many bytes to allocate straight in gen2 next.
    pub fn observe(
        &mut self,
        kind: Young,
        before: [usize; 3],
        survived: [usize; 3],
        costs: Costs,
    ) -> usize {
        let rate = |generation: usize| {
            (survived[generation] as f64 / before[generation].max(1) as f64).min(1.0)
        };
        let (s0, Costs { copy, old, .. }) = (rate(0), costs);
        // Quick to rise and slow to fall, as room is reserved by it.
        self.survival[0] = s0.max((self.survival[0] + s0) / 2.0);
        self.gen0_in_a_row = if kind == Young::Gen0 { self.gen0_in_a_row + 1 } else { 0 };
        self.tenure_left = if s0 < NEGLIGIBLE { 0 } else { self.tenure_left.saturating_sub(1) };
        if kind != Young::Gen0 && before[1] != 0 {
            self.survival[1] = rate(1);
        }
        let s1 = self.survival[1];
        let (aged, tenured) = (s0 * (copy + s1 * (copy + old)), s0 * (copy + old));
        if kind == Young::Gen1 && before[1] != 0 && s0 >= NEGLIGIBLE {
            let is_useless = s1 > NEARLY_ALL || s1 > FEW && tenured < aged;
            self.tenure_streak =
                if is_useless { (self.tenure_streak * 2).clamp(8, LONGEST_TENURING) } else { 0 };
            self.tenure_left = self.tenure_streak;
        }
        // Once gen0 has lost, it goes on growing at each try, and noise in that must not end the streak.
        let is_judged = costs.is_gen0_grown || self.streak != 0;
        let is_cheaper = is_judged && BIRTH + costs.old_alone < aged.min(tenured);
        // A weak table's entries survive the collection that clears them. That is no reason to skip
        // gen0, which would leave their keys alive until a cycle. Tables shed them in bursts.
        let clears_tables = self.cleared_weak > survived[0] / 4;
        self.cleared_weak =
            self.cleared_weak.min(LONGEST_STREAK * before[0]).saturating_sub(survived[0] / 2);
        if clears_tables || !(s0 > NEARLY_ALL || s0 > FEW && is_cheaper) {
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

    const GEN0: usize = 1 << 20;

    /// What a byte costs over 400 collections, as a multiple of the best way's cost.
    fn regret(s0: f64, s1: f64, copy: f64, old: f64) -> f64 {
        let costs = Costs { copy, old, old_alone: old, is_gen0_grown: true };
        let (mut tenuring, mut gen1, mut cost, mut bytes) = (Tenuring::new(), 0.0, 0.0, 0.0);
        for round in 0..400 {
            let kind = tenuring.choose(round % 2 == 1);
            let (young, aged) =
                (GEN0 as f64 * s0, if kind == Young::Gen0 { 0.0 } else { gen1 * s1 });
            let (before, survived) = ([GEN0, gen1 as usize, 0], [young as usize, aged as usize, 0]);
            let pretenured = tenuring.observe(kind, before, survived, costs) as f64;
            let promoted = aged + if kind == Young::Tenure { young } else { 0.0 };
            gen1 = match kind {
                Young::Gen0 => gen1 + young,
                Young::Gen1 => young,
                Young::Tenure => 0.0,
            };
            cost += (young + aged) * copy + promoted * old + pretenured * (BIRTH + old);
            bytes += GEN0 as f64 + pretenured;
        }
        let ways = [s0 * (copy + s1 * (copy + old)), s0 * (copy + old), BIRTH + old];
        cost / bytes / ways.into_iter().fold(f64::MAX, f64::min)
    }

    #[test]
    fn the_way_that_is_chosen_costs_little_more_than_the_best() {
        for s0 in [0.03, 0.1, 0.3, 0.5, 0.8, 1.0] {
            for s1 in [0.05, 0.3, 0.6, 0.95] {
                for (copy, old) in [(0.5, 0.5), (1.0, 0.3), (0.5, 4.0), (2.0, 2.0)] {
                    // A program in which all survives gen0 is not asked what would die in gen1.
                    if s0 < NEARLY_ALL || s1 > NEARLY_ALL {
                        let regret = regret(s0, s1, copy * 1e-9, old * 1e-9);
                        assert!(regret < 1.2, "{regret} with {:?}", (s0, s1, copy, old));
                    }
                }
            }
        }
    }

    #[test]
    fn gen0_is_kept_while_its_survivors_are_entries_that_it_clears() {
        let costs = Costs { copy: 2e-9, old: 0.1e-9, old_alone: 0.1e-9, is_gen0_grown: true };
        let mut tenuring = Tenuring::new();
        tenuring.learn_cleared_weak(1200);
        let mut observe = || tenuring.observe(Young::Gen0, [1000, 0, 0], [600, 0, 0], costs);
        assert_eq!([(); 7].map(|()| observe()), [0, 0, 0, 0, 0, 1000, 2000]);
    }

    #[test]
    fn a_gen0_that_is_still_growing_is_not_given_up() {
        let costs = Costs { copy: 2e-9, old: 0.1e-9, old_alone: 0.1e-9, is_gen0_grown: false };
        let mut tenuring = Tenuring::new();
        let mut observe =
            |survived, costs| tenuring.observe(Young::Gen0, [1000, 0, 0], [survived, 0, 0], costs);
        assert_eq!([observe(600, costs), observe(600, costs)], [0, 0]);
        let grown = Costs { is_gen0_grown: true, ..costs };
        assert_eq!([(); 3].map(|()| observe(600, grown)), [0, 1000, 2000]);
        assert_eq!([observe(100, grown), observe(600, grown)], [0, 0]);
    }
}
