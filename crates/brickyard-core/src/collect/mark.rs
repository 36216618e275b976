//! The mark phase of a pause: roots, then each heap's cards, with stealing of both.
//!
//! It begins on the pausing thread alone, with plain stores to the mark bits. Only if there turns
//! out to be enough work to pay for waking them do the other workers join.

use super::backlog::Backlog;
use super::findings::Findings;
use super::gang::Gang;
use super::marker::{Marker, Scope};
use super::sources::Sources;
use crate::heap::{Heaps, Stopped, Walk};
use crate::mutator::RootSet;
use crate::report::Phase;
use crate::sync::{Mutex, lock};

pub struct Mark<'a> {
    pub stopped: Stopped<'a>,
    pub heaps: &'a Heaps,
    pub scope: Scope,
    /// One for each worker.
    pub findings: &'a [Mutex<Findings>],
    /// How much work is done before the gang is woken.
    pub alone: usize,
}

impl Mark<'_> {
    pub fn run(&self, roots: &RootSet, gang: &mut Gang) {
        let walk = Walk::new(&self.heaps.space, self.stopped);
        let sources = Sources::new(walk, self.heaps, self.scope.oldest);
        let backlog = Backlog::new(gang.size);
        let finished = gang.time(Phase::Mark, 0, || {
            let mut found = lock(&self.findings[0]);
            let mut marker = Marker::new(walk, self.scope, None, &mut found);
            for root in roots.iter() {
                marker.found.stack.push(root.target.into());
                backlog.relieve(0, &mut marker.found.stack);
                if root.slot.is_none() {
                    marker.pin(root.target);
                }
            }
            let quota = if gang.size == 1 { usize::MAX } else { self.alone };
            while marker.found.work < quota {
                marker.drain_into::<false>(&backlog, 0, quota - marker.found.work);
                if marker.found.stack.is_empty()
                    && !backlog.refill(0, &mut marker.found.stack)
                    && !scan_next(&mut marker, &sources, 0)
                {
                    return true;
                }
            }
            false
        });
        if finished {
            return;
        }
        gang.wake();
        // Worker 0 holds work already, so it is busy before a helper can look.
        backlog.pool.join();
        let patience = gang.patience;
        gang.run(Phase::Mark, |worker| {
            if worker != 0 {
                backlog.pool.join();
            }
            let mut found = lock(&self.findings[worker]);
            let mut marker = Marker::new(walk, self.scope, None, &mut found);
            loop {
                marker.drain_into::<true>(&backlog, worker, usize::MAX);
                if !scan_next(&mut marker, &sources, worker) {
                    match backlog.refill_or_finish(worker, patience, &mut marker.found.stack) {
                        Some(stolen) => marker.found.stolen += usize::from(stolen),
                        None => return,
                    }
                }
            }
        });
    }
}

/// Says whether a source was left.
fn scan_next(marker: &mut Marker, sources: &Sources, worker: usize) -> bool {
    let mut cards = std::mem::take(&mut marker.found.cards);
    let scanned = sources
        .scan_next(worker, &mut cards, |object, window| marker.scan_from_outside(object, window));
    marker.found.cards = cards;
    marker.condense();
    let Some(scanned) = scanned else { return false };
    marker.found.work += scanned.bytes;
    marker.found.stolen += usize::from(scanned.stolen);
    true
}
