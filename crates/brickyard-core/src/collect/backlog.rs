//! The tasks that workers have given away or had no room for, in bounded memory.
//!
//! Beyond a fixed number, tasks go into a set of addresses. Each region in that set has one empty
//! packet in the pool, so the pool's rule for when no work is left covers them too.

use super::address_set::AddressSet;
use super::findings::Task;
use super::work::WorkPool;
use crate::sync::{Mutex, Patience, lock};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const PACKET: usize = 512;
/// A worker's stack is cut back when it is longer than this.
const MOST_ON_STACK: usize = 16 << 10;
const LATER_PACKET: usize = 4;
const MOST_LISTED: usize = 64 << 10;

pub struct Backlog {
    pub pool: WorkPool<Vec<Task>>,
    /// Tasks in packets. It only steers.
    listed: AtomicUsize,
    most_listed: usize,
    spilled: Mutex<AddressSet>,
}

impl Backlog {
    pub fn new(workers: usize) -> Self {
        Self::listing_at_most(MOST_LISTED, workers)
    }

    pub fn listing_at_most(most_listed: usize, workers: usize) -> Self {
        let (listed, spilled) = Default::default();
        Self { pool: WorkPool::new(workers), listed, most_listed, spilled }
    }

    pub fn share(&self, worker: usize, tasks: &[Task]) {
        if self.listed.load(Relaxed) + tasks.len() <= self.most_listed {
            return self.list(worker, tasks);
        }
        // There is at most one tagged task for a root, or for 16 KiB of a large object.
        let (plain, tagged): (Vec<_>, Vec<_>) =
            tasks.iter().partition(|task: &&Task| task.tag() == 0);
        self.list(worker, &tagged);
        let mut addresses: Vec<_> = plain.into_iter().map(Task::address).collect();
        addresses.sort_unstable();
        let mut spilled = lock(&self.spilled);
        let before = spilled.regions().len();
        spilled.add(&addresses);
        (before..spilled.regions().len()).for_each(|_| self.pool.share(worker, Vec::new()));
    }

    /// Shares tasks, of which there is at most one for a region, to be taken after all others.
    pub fn share_for_later(&self, tasks: &[Task]) {
        self.listed.fetch_add(tasks.len(), Relaxed);
        tasks.chunks(LATER_PACKET).for_each(|packet| self.pool.share_for_later(packet.to_vec()));
    }

    fn list(&self, worker: usize, tasks: &[Task]) {
        self.listed.fetch_add(tasks.len(), Relaxed);
        tasks.chunks(PACKET).for_each(|packet| self.pool.share(worker, packet.to_vec()));
    }

    /// Gives away the older half of a stack, if it is too long or another worker is hungry.
    #[inline]
    pub fn relieve(&self, worker: usize, stack: &mut Vec<Task>) {
        if stack.len() > MOST_ON_STACK || stack.len() > 1 && self.pool.wants_more(worker) {
            let half = stack.len() / 2;
            self.share(worker, &stack[..half]);
            stack.drain(..half);
        }
    }

    fn unpack(&self, packet: Vec<Task>, stack: &mut Vec<Task>) {
        if packet.is_empty() {
            lock(&self.spilled).take_region(|address| stack.push(Task::new(address, 0)));
        } else {
            self.listed.fetch_sub(packet.len(), Relaxed);
            stack.extend(packet);
        }
    }

    /// Moves a packet to a busy worker's stack, and says whether there was one.
    pub fn refill(&self, worker: usize, stack: &mut Vec<Task>) -> bool {
        self.pool.take(worker).map(|(packet, _)| self.unpack(packet, stack)).is_some()
    }

    /// The same, but waits while others are busy. Says whether the packet was stolen; with `None`,
    /// no work is left and the worker has left the pool.
    pub fn refill_or_finish(
        &self,
        worker: usize,
        patience: Patience,
        stack: &mut Vec<Task>,
    ) -> Option<bool> {
        let (packet, stolen) = self.pool.take_or_finish(worker, patience)?;
        self.unpack(packet, stack);
        Some(stolen)
    }

    /// Forgets every task, and frees what held them. No worker is busy.
    pub fn clear(&self) {
        while self.pool.take(0).is_some() {}
        self.listed.store(0, Relaxed);
        *lock(&self.spilled) = AddressSet::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::Address;
    use std::collections::BTreeSet;

    #[test]
    fn tasks_beyond_the_bound_come_back_once_each() {
        let backlog = Backlog::listing_at_most(1000, 1);
        let task = |index: usize| Task::new(Address::new((1 << 30) + index * 8 * 37), index / 9990);
        let tasks: Vec<_> = (0..10_000).map(task).collect();
        (0..50).for_each(|_| backlog.share(0, &tasks[..9990]));
        backlog.share(0, &tasks[9000..]);
        let mut back = Vec::new();
        while backlog.refill(0, &mut back) {}
        assert_eq!(back.len(), 9990 + 1000, "only the listed ones may come twice");
        let distinct = |tasks: &[Task]| -> BTreeSet<_> {
            tasks.iter().map(|task| (task.address(), task.tag())).collect()
        };
        assert_eq!(distinct(&back), distinct(&tasks));
    }
}
