//! Having `malloc` give back side memory that has been freed, once the heaps have grown into its room.

use super::meter::Meter;
use crate::memory::os;
use crate::sync::{Mutex, lock};
use std::time::Instant;

const WORTH_TRIMMING: usize = 4 << 20;
/// It goes through all the free memory of the process, so it is followed by a rest of this many times as long.
const REST: u32 = 10;

#[derive(Default)]
pub struct Trimming {
    not_before: Mutex<Option<Instant>>,
}

impl Trimming {
    /// `room` is what the heaps leave of the limit.
    pub fn see_to(&self, side_memory: &Meter, room: impl FnOnce() -> usize) {
        let kept = side_memory.fall();
        if kept >= WORTH_TRIMMING
            && side_memory.bytes() + kept > room() + WORTH_TRIMMING
            && let mut not_before = lock(&self.not_before)
            && not_before.is_none_or(|time| Instant::now() >= time)
        {
            let began = Instant::now();
            side_memory.forget_peak();
            os::trim_malloc();
            *not_before = Some(Instant::now() + began.elapsed() * REST);
        }
    }
}
