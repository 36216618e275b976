//! When much of the heap has no barrier, collecting all of it at once.
//!
//! Every young collection must scan the unbarriered objects, so gen0 is made large enough to pay for
//! that. Once they are half of what a whole collection scans, that gen0 is as large as the growth that
//! pays for a whole collection, and there are no young ones any more.

/// Growth for each byte that a whole collection scans, and how much more under a chosen limit.
pub const SHARE: f64 = 1.25;
const UNDER_A_LIMIT: f64 = 1.5;
/// A byte that holds no references costs this much of one that is scanned.
const LEAF_COST: f64 = 0.25;
const LEAST_GROWTH: usize = 4 << 20;
/// What is added to that if all allocation is precise: the gen0 that such objects would have had.
const PRECISE_GROWTH: usize = 28 << 20;
/// Scanning less than this adds little to a young pause, and allocating less says little.
const NEGLIGIBLE: usize = 1 << 20;
/// The goal falls no faster than this in a collection: the memory is already there.
const DECAY: f64 = 0.97;

/// The bytes of objects after a collection.
#[derive(Clone, Copy, Debug, Default)]
pub struct Census {
    pub unbarriered: usize,
    /// With the unbarriered ones, and the roots.
    pub scanned: usize,
    pub leaves: usize,
}

/// The bytes that have been allocated since the start.
#[derive(Clone, Copy, Debug, Default)]
pub struct Allocated {
    pub all: u64,
    pub untyped: u64,
}

pub struct Whole {
    /// Whether it is always on, or never; `None` if that is the policy's choice.
    forced: Option<bool>,
    share: f64,
    least_growth: usize,
    least_goal: usize,
    /// While it is on: the bytes of objects at which they are next collected.
    goal: Option<usize>,
    least_gen0: usize,
    allocated: Allocated,
    untyped_share: f64,
}

impl Whole {
    pub fn new(forced: Option<bool>, limit_is_chosen: bool) -> Self {
        let is_on = forced == Some(true);
        Self {
            forced,
            share: if limit_is_chosen { SHARE * UNDER_A_LIMIT } else { SHARE },
            least_growth: LEAST_GROWTH,
            least_goal: 0,
            goal: is_on.then_some(LEAST_GROWTH),
            least_gen0: 0,
            allocated: Allocated::default(),
            untyped_share: f64::from(is_on),
        }
    }

    pub fn set_growth(&mut self, share: f64, least_growth: usize, least_goal: usize) {
        if self.goal == Some(self.least_growth) {
            self.goal = Some(least_growth);
        }
        (self.share, self.least_growth, self.least_goal) = (share, least_growth, least_goal);
    }

    pub fn is_on(&self) -> bool {
        self.goal.is_some()
    }

    /// While it is on: how much more may be allocated beside so many bytes of objects.
    pub fn room(&self, objects: usize) -> Option<usize> {
        self.goal.map(|goal| goal.max(self.least_goal).saturating_sub(objects))
    }

    /// Of what has lately been allocated.
    pub fn untyped_share(&self) -> f64 {
        self.untyped_share
    }

    pub fn least_gen0(&self) -> usize {
        self.least_gen0
    }

    /// Learns from any collection, which leaves so many bytes of `objects`. `census` is taken only if
    /// the `unbarriered` ones matter.
    pub fn observe(
        &mut self,
        allocated: Allocated,
        (objects, unbarriered): (usize, usize),
        was_whole: bool,
        census: impl FnOnce() -> Census,
    ) {
        let since = allocated.all - self.allocated.all;
        if since >= NEGLIGIBLE as u64 {
            let untyped = allocated.untyped - self.allocated.untyped;
            (self.untyped_share, self.allocated) =
                ((untyped as f64 / since as f64).min(1.0), allocated);
        }
        if self.is_on() && !was_whole {
            return;
        }
        let matters = unbarriered >= NEGLIGIBLE || unbarriered != 0 && self.untyped_share >= 0.5;
        let census =
            if matters || self.forced == Some(true) { census() } else { Census::default() };
        self.least_gen0 = (2.0 * self.share * census.unbarriered as f64) as usize;
        let is_on = self.forced.unwrap_or(matters && 2 * census.unbarriered >= census.scanned);
        let paying = self.share * (census.scanned as f64 + census.leaves as f64 * LEAF_COST);
        let least = self.least_growth as f64 + PRECISE_GROWTH as f64 * (1.0 - self.untyped_share);
        let wanted = objects + paying.max(least) as usize;
        let kept = (self.goal.unwrap_or(0) as f64 * DECAY) as usize;
        self.goal = is_on.then_some(kept.clamp(wanted, 4 * wanted));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: usize = 1 << 20;

    /// Whether it is on, and what may be allocated until the next collection.
    fn after(whole: &mut Whole, unbarriered: usize, scanned: usize) -> (bool, usize) {
        let all = whole.allocated.all + (8 * MIB) as u64;
        let census = || Census { unbarriered, scanned, leaves: 0 };
        whole.observe(Allocated { all, untyped: all }, (scanned, unbarriered), true, census);
        (whole.is_on(), whole.room(scanned).unwrap_or(whole.least_gen0()))
    }

    #[test]
    fn the_room_grows_by_degrees_with_the_unbarriered_share() {
        let rooms: Vec<_> =
            (0..=100).map(|n| after(&mut Whole::new(None, false), n * MIB, 100 * MIB)).collect();
        assert_eq!(rooms.iter().position(|(is_on, _)| *is_on), Some(50));
        assert_eq!((rooms[0].1, rooms[100].1), (0, 125 * MIB));
        assert!(rooms.windows(2).all(|two| two[1].1 - two[0].1 <= 3 * MIB));
    }

    #[test]
    fn it_ends_when_the_heap_turns_precise_and_gives_a_peak_up_by_degrees() {
        let mut whole = Whole::new(None, false);
        assert_eq!(after(&mut whole, 400 * MIB, 400 * MIB), (true, 500 * MIB));
        let rooms: Vec<_> = (0..100).map(|_| after(&mut whole, 40 * MIB, 40 * MIB).1).collect();
        assert!(rooms[0] > 300 * MIB && rooms[99] == 50 * MIB, "{rooms:?}");
        assert!(!after(&mut whole, 4 * MIB, 40 * MIB).0);
    }
}
