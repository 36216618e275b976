//! Sharing mark work, and knowing when there is none left.
//!
//! Workers mark from private stacks and share packets only when someone is hungry. A worker counts
//! as busy from before it takes a packet until its stack is empty, so every piece of work is in a
//! queue or with a busy worker. A worker ends when it has seen nobody busy and *then* no packet.

use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{AtomicUsize, Injector, Patience, Steal};
use std::sync::OnceLock;

pub struct WorkPool<P> {
    /// One for each heap's worker.
    queues: Box<[Injector<P>]>,
    /// Packets that gain by waiting, and are taken only when there are no others.
    later: OnceLock<Injector<P>>,
    busy: AtomicUsize,
    hungry: AtomicUsize,
}

impl<P> WorkPool<P> {
    pub fn new(workers: usize) -> Self {
        let queues = (0..workers).map(|_| Injector::new()).collect();
        Self {
            queues,
            later: OnceLock::new(),
            busy: AtomicUsize::new(0),
            hungry: AtomicUsize::new(0),
        }
    }

    /// Makes the caller busy. A worker may join at any time.
    pub fn join(&self) {
        self.busy.fetch_add(1, AcqRel);
    }

    /// The caller has shared all that it did not finish.
    pub fn leave(&self) {
        // Pairs with the load in `is_drained`: what we shared is seen by whoever sees us gone.
        self.busy.fetch_sub(1, AcqRel);
    }

    pub fn share(&self, worker: usize, packet: P) {
        self.queues[worker].push(packet);
    }

    pub fn share_for_later(&self, packet: P) {
        self.later.get_or_init(Injector::new).push(packet);
    }

    /// Whether someone is waiting for work, and this worker has none on offer.
    #[inline]
    pub fn wants_more(&self, worker: usize) -> bool {
        self.hungry.load(Relaxed) != 0 && self.queues[worker].is_empty()
    }

    pub fn has_packets(&self) -> bool {
        self.queues.iter().chain(self.later.get()).any(|queue| !queue.is_empty())
    }

    pub fn is_drained(&self) -> bool {
        self.busy.load(Acquire) == 0 && !self.has_packets()
    }

    /// A packet for a busy worker, its own before another's, and whether it was stolen.
    pub fn take(&self, worker: usize) -> Option<(P, bool)> {
        let take_from = |queue: &Injector<P>| loop {
            match queue.steal() {
                Steal::Success(packet) => return Some(packet),
                Steal::Empty => return None,
                Steal::Retry => {}
            }
        };
        (worker..self.queues.len())
            .chain(0..worker)
            .find_map(|owner| Some((take_from(&self.queues[owner])?, owner != worker)))
            .or_else(|| Some((take_from(self.later.get()?)?, false)))
    }

    /// The next packet for a busy worker whose stack is empty. With `None` it has left the pool.
    pub fn take_or_finish(&self, worker: usize, patience: Patience) -> Option<(P, bool)> {
        loop {
            if let Some(taken) = self.take(worker) {
                return Some(taken);
            }
            self.leave();
            self.hungry.fetch_add(1, Relaxed);
            patience.poll_until(|| self.has_packets() || self.busy.load(Acquire) == 0);
            self.hungry.fetch_sub(1, Relaxed);
            if self.is_drained() {
                return None;
            }
            self.join();
        }
    }
}
