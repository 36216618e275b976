//! A counted loop that can stop between two steps and go on in a later entry.

use std::time::Instant;

use brickyard::{Cx, OutOfMemory};

use crate::Stalls;
use crate::random::Random;

/// Why work left the heap before its end. Either way its state is rooted and it can be resumed.
pub(crate) enum Interrupt {
    Yield,
    OutOfMemory,
}

impl From<OutOfMemory> for Interrupt {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

/// Called after a piece of work and never before the first, so that every entry makes progress.
#[inline(always)]
pub(crate) fn poll(cx: Cx<'_>) -> Result<(), Interrupt> {
    if cx.should_yield() { Err(Interrupt::Yield) } else { Ok(()) }
}

/// What a thread carries from one loop to the next.
#[derive(Clone, Copy)]
pub(crate) struct Tally {
    pub random: Random,
    pub sum: u64,
    pub stalls: Stalls,
}

/// The state of one loop.
pub(crate) struct Steps {
    pub tally: Tally,
    done: u64,
    count: u64,
    batch: u64,
    /// Steps that the current batch still lacks.
    batch_left: u64,
    /// The last reading of the clock, in a loop that measures stalls.
    clock: Option<Instant>,
}

impl Steps {
    pub fn new(tally: Tally, count: u64, batch: u64, clock: Option<Instant>) -> Self {
        Self { tally, done: 0, count, batch, batch_left: batch, clock }
    }

    /// Runs the remaining steps, polling after each batch, and adds what they return to the sum.
    ///
    /// A step that runs out of memory is run again later with the same index and the same random
    /// numbers, so it must allocate before it makes a change that counts.
    #[inline(always)]
    pub fn resume(
        &mut self,
        cx: Cx<'_>,
        mut step: impl FnMut(u64, &mut Random) -> Result<u64, OutOfMemory>,
    ) -> Result<(), Interrupt> {
        while self.done < self.count {
            // Copies stay in registers; fields would be stored again at every step.
            let (mut index, mut random, mut sum) = (self.done, self.tally.random, self.tally.sum);
            let end = index + self.batch_left.min(self.count - index);
            while index < end {
                let mut drawn = random;
                let Ok(part) = step(index, &mut drawn) else { break };
                (index, random, sum) = (index + 1, drawn, sum.wrapping_add(part));
            }
            self.batch_left -= index - self.done;
            (self.done, self.tally.random, self.tally.sum) = (index, random, sum);
            if index < end {
                return Err(Interrupt::OutOfMemory);
            }
            if self.batch_left == 0 {
                self.end_batch();
                poll(cx)?;
            }
        }
        Ok(())
    }

    fn end_batch(&mut self) {
        self.batch_left = self.batch;
        if let Some(last) = &mut self.clock {
            let now = Instant::now();
            self.tally.stalls.record(now - *last);
            *last = now;
        }
    }
}

#[cfg(test)]
mod tests {
    use brickyard::Collector;

    use super::*;

    #[test]
    fn a_step_that_ran_out_of_memory_counts_once_with_the_same_numbers() {
        let mut random = Random::for_thread(1, 0);
        let mut steps =
            Steps::new(Tally { random, sum: 0, stalls: Stalls::default() }, 10, 4, None);
        let mut mutator = Collector::builder().build().unwrap().attach();

        let mut attempts = 0;
        let mut fails_every_third_time = |index: u64, random: &mut Random| {
            let part = random.next() ^ index;
            attempts += 1;
            if attempts % 3 == 0 { Err(OutOfMemory) } else { Ok(part) }
        };
        while mutator.enter(|cx| steps.resume(cx, &mut fails_every_third_time)).is_err() {}

        let expected = (0..10).map(|index| random.next() ^ index).fold(0, u64::wrapping_add);
        assert_eq!((steps.tally.sum, attempts), (expected, 14));
    }
}
