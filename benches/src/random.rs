//! The generator that every version of the workloads shares.

/// SplitMix64.
#[derive(Clone, Copy)]
pub(crate) struct Random(u64);

impl Random {
    pub fn for_thread(seed: u64, thread: usize) -> Self {
        Self(seed.wrapping_mul(1000).wrapping_add(thread as u64))
    }

    #[inline]
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        mix(self.0)
    }
}

/// SplitMix64's finaliser, a bijection.
#[inline]
pub(crate) fn mix(z: u64) -> u64 {
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}
