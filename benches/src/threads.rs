//! Starting a team's workers, and gathering their results.

use std::sync::mpsc;
use std::{panic, thread};

use brickyard::__private::ThreadBuilder;

use crate::team::{Stopped, Team};
use crate::worker::Worker;
use crate::{Failure, Stalls};

impl Team<'_> {
    /// Attaches the main thread, for the work before and after [`parallel`](Self::parallel).
    pub fn main_worker(&self) -> Worker<'_> {
        Worker::new(self, self.params.threads, None)
    }

    /// Runs `body` on each thread, and adds up their sums and stalls.
    pub fn parallel(
        &self,
        body: impl Fn(&mut Worker<'_>) -> Result<(), Stopped> + Sync,
    ) -> Result<(u64, Stalls), Stopped> {
        let body = &body;
        thread::scope(|scope| {
            let gate = self.hook_gate.write();
            let (arrival, all_arrived) = mpsc::channel();
            let mut threads = Vec::new();
            for index in 0..self.params.threads {
                let arrival = self.while_live.map(|_| arrival.clone());
                let work = move || {
                    let mut worker = Worker::new(self, index, arrival);
                    body(&mut worker).map(|()| worker.tally)
                };
                let builder = ThreadBuilder::new(&format!("m{index}"));
                match builder.spawn_scoped(scope, work) {
                    Ok(thread) => threads.push(thread),
                    Err(error) => return Err(self.fail(Failure::Spawn(error.to_string()))),
                }
            }

            // Nothing is ever sent: this returns when the last sender is dropped, which a thread
            // does however it ends.
            drop(arrival);
            let _ = all_arrived.recv();
            if let (Some(hook), Ok(())) = (self.while_live, self.still_running()) {
                hook();
            }
            drop(gate);

            threads.into_iter().try_fold((0u64, Stalls::default()), |(sum, stalls), thread| {
                let tally = thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause))?;
                Ok((sum.wrapping_add(tally.sum), stalls.merge(tally.stalls)))
            })
        })
    }
}
