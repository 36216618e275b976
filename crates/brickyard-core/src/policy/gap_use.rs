//! How much of gen2's gaps can be counted on as room.
//!
//! Objects that no gap suits take new regions. So the gaps are worth only what will go into them before
//! the regions run out, at the rates at which both have lately been going.

/// What has gone counts for half as much once this many more bytes have.
const HALF_LIFE: f64 = (4 << 20) as f64;
/// With fewer bytes of gaps, regions go for want of them.
const FEW_GAPS: usize = 1 << 20;

#[derive(Default)]
pub struct GapUse {
    /// The bytes of listed gaps, and of gen2's regions.
    last: Option<(usize, usize)>,
    gaps_gone: f64,
    regions_gone: f64,
}

impl GapUse {
    pub fn observe(&mut self, now: Option<(usize, usize)>) {
        if let (Some(last), Some(now @ (FEW_GAPS.., _))) =
            (std::mem::replace(&mut self.last, now), now)
        {
            let (gaps, regions) = (last.0 as f64 - now.0 as f64, now.1 as f64 - last.1 as f64);
            // Otherwise gaps have been withdrawn or offered, or regions emptied.
            if gaps >= 0.0 && regions >= -(FEW_GAPS as f64) {
                let kept = 0.5f64.powf((gaps + regions.max(0.0)) / HALF_LIFE);
                self.gaps_gone = self.gaps_gone * kept + gaps;
                self.regions_gone = (self.regions_gone * kept + regions).max(0.0);
            }
        }
    }

    /// Of `gaps` bytes, beside `regions` bytes of free regions.
    pub fn usable(&self, gaps: usize, regions: usize) -> usize {
        // Part-filled regions make the count uncertain by about this much.
        match self.regions_gone - FEW_GAPS as f64 / 2.0 {
            ..=0.0 => gaps,
            gone => gaps.min((regions as f64 * self.gaps_gone / gone) as usize),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: usize = 1 << 20;

    /// The MiB that count of 100 in gaps beside 10 in regions, if of each 4 promoted so many fit in gaps.
    fn usable(fitting: usize) -> usize {
        let mut gap_use = GapUse::default();
        (0..20).for_each(|step| {
            gap_use.observe(Some(((100 - step * fitting) * MIB, step * (4 - fitting) * MIB)))
        });
        gap_use.usable(100 * MIB, 10 * MIB) / MIB
    }

    #[test]
    fn gaps_count_as_far_as_objects_have_been_fitting_them() {
        assert_eq!([0, 2, 4].map(usable), [0, 11, 100]);
    }
}
