//! One thread of a workload: it enters the heap until its work is done or memory is out.

use std::sync::mpsc::Sender;
use std::time::Instant;

use brickyard::{Cx, Mutator, Root, Trace, Zeroable};

use crate::Stalls;
use crate::random::Random;
use crate::steps::{Interrupt, Steps, Tally};
use crate::team::{Stopped, Team};

/// More than any one step allocates, apart from those that say so.
const STEP_ROOM: usize = 64 << 10;
/// A thread that runs out this often in a row does nothing but collect, and gives up.
const MAX_RETRIES: u32 = 100;
/// Steps between two polls in a loop that has no batches of its own.
const UNTIMED_BATCH: u64 = 8;

pub(crate) struct Worker<'a> {
    /// Counts the team's threads from 0. The main thread comes last.
    pub index: usize,
    pub mutator: Mutator,
    pub tally: Tally,
    team: &'a Team<'a>,
    /// What one step may allocate beyond [`STEP_ROOM`].
    step_bytes: usize,
    /// Dropped to tell the team that this thread's data is live, or that the thread has ended.
    arrival: Option<Sender<()>>,
}

impl<'a> Worker<'a> {
    /// Attaches the calling thread.
    pub fn new(team: &'a Team<'a>, index: usize, arrival: Option<Sender<()>>) -> Self {
        let random = Random::for_thread(team.params.seed, index);
        let tally = Tally { random, sum: 0, stalls: Stalls::default() };
        Self { index, mutator: team.collector.attach(), tally, team, step_bytes: 0, arrival }
    }

    /// Says that the steps of later loops are large, so that each is followed by a poll.
    pub fn steps_allocate_up_to(&mut self, bytes: usize) {
        self.step_bytes = bytes;
    }

    pub fn add(&mut self, part: u64) {
        self.tally.sum = self.tally.sum.wrapping_add(part);
    }

    /// Enters the heap again and again, until `work` is no longer interrupted.
    pub fn drive<R>(
        &mut self,
        work: impl for<'gc> FnMut(Cx<'gc>) -> Result<R, Interrupt>,
    ) -> Result<R, Stopped> {
        self.drive_large(0, work)
    }

    /// Like [`drive`](Self::drive), for work that allocates `bytes` at once.
    pub fn drive_large<R>(
        &mut self,
        bytes: usize,
        mut work: impl for<'gc> FnMut(Cx<'gc>) -> Result<R, Interrupt>,
    ) -> Result<R, Stopped> {
        let mut retries = 0;
        loop {
            self.team.still_running()?;
            match self.mutator.enter(&mut work) {
                Ok(result) => return Ok(result),
                Err(Interrupt::Yield) => retries = 0,
                Err(Interrupt::OutOfMemory) => {
                    retries += 1;
                    let collector = self.team.collector;
                    if retries > MAX_RETRIES || collector.make_room(bytes + STEP_ROOM).is_err() {
                        return Err(self.team.out_of_memory());
                    }
                }
            }
        }
    }

    /// Runs `count` steps. `work` fetches its roots and calls [`Steps::resume`].
    pub fn repeat(
        &mut self,
        count: u64,
        work: impl for<'gc> FnMut(Cx<'gc>, &mut Steps) -> Result<(), Interrupt>,
    ) -> Result<(), Stopped> {
        let batch = if self.step_bytes == 0 { UNTIMED_BATCH } else { 1 };
        self.finish(Steps::new(self.tally, count, batch, None), work)
    }

    /// Like [`repeat`](Self::repeat), for the `ops` loop, which measures stalls.
    pub fn operate(
        &mut self,
        batch: u64,
        work: impl for<'gc> FnMut(Cx<'gc>, &mut Steps) -> Result<(), Interrupt>,
    ) -> Result<(), Stopped> {
        self.finish(Steps::new(self.tally, self.team.params.ops, batch, Some(Instant::now())), work)
    }

    fn finish(
        &mut self,
        mut steps: Steps,
        mut work: impl for<'gc> FnMut(Cx<'gc>, &mut Steps) -> Result<(), Interrupt>,
    ) -> Result<(), Stopped> {
        self.drive_large(self.step_bytes, |cx| work(cx, &mut steps))?;
        self.tally = steps.tally;
        Ok(())
    }

    /// An array of empty fields, cleared outside the heap.
    pub fn empty_array<T>(&mut self, len: usize) -> Result<Root<[T]>, Stopped>
    where
        T: Zeroable + Trace<'static>,
    {
        self.mutator.alloc_zeroed(len).map_err(|_| self.team.out_of_memory())
    }

    /// Waits here while the run's `while_live` hook, if it has one, looks at every thread's data.
    pub fn data_is_live(&mut self) {
        if let Some(arrival) = self.arrival.take() {
            drop(arrival);
            self.team.wait_for_hook();
        }
    }
}
