//! A queue of clean-up that counts against the heap limit, and that threads can wait for.
//!
//! A thread never runs the tasks in its place, as they may want a lock that it holds. For the same
//! reason it waits only while they are getting done.

use super::task_queue::TaskQueue;
use crate::heap::{Charge, Meter};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

const NAP: Duration = Duration::from_micros(200);

/// How long a thread waits for one task.
#[derive(Clone, Copy)]
pub enum Patience {
    /// It can go on without.
    Brief,
    /// It will be out of memory otherwise.
    Long,
}

impl Patience {
    /// Counted in naps, so that a process that was suspended does not give up on waking.
    fn naps(self) -> usize {
        match self {
            Self::Brief => 100,
            Self::Long => 5000,
        }
    }
}

/// Tasks that stay on two meters until the last of them is taken.
pub struct Charged<B> {
    tasks: B,
    _charges: [Charge; 2],
}

impl<B: Iterator> Iterator for Charged<B> {
    type Item = B::Item;

    fn next(&mut self) -> Option<B::Item> {
        self.tasks.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.tasks.size_hint()
    }
}

impl<B: ExactSizeIterator> ExactSizeIterator for Charged<B> {}

#[derive(Clone)]
pub struct Meters {
    side_memory: Meter,
    /// What the waiting tasks hold, in the heap or beside it.
    pub held: Meter,
}

impl Meters {
    pub fn new(side_memory: &Meter) -> Self {
        Self { side_memory: side_memory.clone(), held: Meter::default() }
    }

    /// The tasks take `beside` bytes outside the heap, and keep `within` bytes of it alive.
    pub fn charge<B>(&self, tasks: B, beside: usize, within: usize) -> Charged<B> {
        let charges = [self.side_memory.charge(beside), self.held.charge(beside + within)];
        Charged { tasks, _charges: charges }
    }
}

pub struct Backlog<B: Iterator> {
    pub queue: Arc<TaskQueue<Charged<B>>>,
    pub meters: Meters,
    /// For each patience, the task that it last ran out on, counted from 1. It is not waited for again.
    stuck_on: [AtomicU64; 2],
}

impl<B: ExactSizeIterator + Send + 'static> Backlog<B> {
    pub fn new(queue: Arc<TaskQueue<Charged<B>>>, meters: Meters) -> Self {
        Self { queue, meters, stuck_on: Default::default() }
    }

    pub fn held_bytes(&self) -> usize {
        self.meters.held.bytes()
    }

    /// Waits while it `is_behind`, for `most_tasks` of those that are queued now, and says whether it
    /// did. The caller is outside every heap.
    pub fn wait_while(
        &self,
        patience: Patience,
        most_tasks: usize,
        is_behind: impl Fn() -> bool,
    ) -> bool {
        let (queue, stuck_on) = (&self.queue, &self.stuck_on[patience as usize]);
        if !is_behind() || !queue.is_run_elsewhere() {
            return false;
        }
        queue.wake();
        let (mut done, mut naps, mut has_waited) = (queue.done(), 0, false);
        let last = done + queue.backlog().min(most_tasks) as u64;
        while is_behind()
            && done < last
            && queue.backlog() != 0
            && stuck_on.load(Relaxed) != done + 1
        {
            std::thread::sleep(NAP);
            has_waited = true;
            let before = std::mem::replace(&mut done, queue.done());
            naps = if done == before { naps + 1 } else { 0 };
            if naps == patience.naps() {
                stuck_on.store(done + 1, Relaxed);
            }
        }
        has_waited
    }
}
