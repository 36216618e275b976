//! The mark phase of a pause: roots, then each heap's cards, with stealing of both.
//!
//! It begins on the pausing thread alone, with plain stores to the mark bits. Only if there turns
//! out to be enough work to pay for waking them do the other workers join.

use super::claims::Claims;
use super::findings::{Findings, Task};
use super::gang::Gang;
use super::marker::{Marker, Scope};
use super::work::WorkPool;
use crate::heap::{Heaps, Stopped, Walk};
use crate::memory::{Address, LINE, RegionId, prefetch};
use crate::mutator::RootSet;
use crate::report::Phase;
use crate::sync::{Mutex, lock};
use crate::tables::{CARD_SIZE, CardWord, Plane, Youth};

/// How much a worker does between looks at whether others are hungry.
const STRIDE: usize = 16 << 10;
/// Cards are cold and scattered, so the cache lines of this many runs are fetched ahead.
const RUNS_AHEAD: usize = 4;

#[derive(Clone, Copy)]
enum Source {
    /// The bundle span that starts here.
    Cards(Address),
    Unbarriered(RegionId),
}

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
    fn walk(&self) -> Walk<'_> {
        Walk::new(&self.heaps.space, self.stopped)
    }

    pub fn run(&self, roots: &RootSet, gang: &mut Gang) {
        let sources = self.sources();
        let work = WorkPool::new(gang.size);
        let finished = gang.time(Phase::Mark, 0, || {
            let mut found = lock(&self.findings[0]);
            let mut marker = Marker::new(self.walk(), self.scope, None, &mut found);
            for root in &roots.roots {
                marker.found.stack.push(root.target.into());
                if root.slot.is_none() {
                    marker.pin(root.target);
                }
            }
            let quota = if gang.size == 1 { usize::MAX } else { self.alone };
            while marker.found.work < quota {
                marker.drain::<false>(quota - marker.found.work);
                if marker.found.stack.is_empty() {
                    let Some((&source, _)) = sources.claim(0) else { return true };
                    self.scan(&mut marker, source);
                }
            }
            false
        });
        if !finished {
            gang.wake();
            // Worker 0 holds work already, so it is busy before a helper can look.
            work.join();
            let patience = gang.patience;
            gang.run(Phase::Mark, |worker| {
                if worker != 0 {
                    work.join();
                }
                let mut found = lock(&self.findings[worker]);
                let mut marker = Marker::new(self.walk(), self.scope, None, &mut found);
                loop {
                    drain_sharing(&mut marker, &work, worker);
                    if let Some((&source, stolen)) = sources.claim(worker) {
                        marker.found.stolen += usize::from(stolen);
                        self.scan(&mut marker, source);
                    } else if let Some((packet, stolen)) = work.take_or_finish(worker, patience) {
                        marker.found.stolen += usize::from(stolen);
                        marker.found.stack.extend(packet);
                    } else {
                        return;
                    }
                }
            });
        }
    }

    fn sources(&self) -> Claims<Source> {
        let (space, planes) = (&self.heaps.space, Plane::for_collection(self.scope.oldest));
        let unbarriered = self.heaps.fixed.unbarriered();
        Claims::from_parts(space.heaps.iter().zip(self.heaps.supply.touched()).map(
            |(heap, touched)| {
                let regions =
                    unbarriered.iter().filter(|region| heap.span.contains(region.start()));
                let cards = heap.cards.dirty_bundles(planes, touched).map(Source::Cards);
                cards.chain(regions.copied().map(Source::Unbarriered))
            },
        ))
    }

    /// What is condemned needs no scanning here: if it is live, the marker will come to it.
    fn is_outside(&self, address: Address) -> bool {
        let youth = self.heaps.space.youth.of(address);
        youth != Youth::NONE && youth < self.scope.oldest
    }

    fn scan(&self, marker: &mut Marker, source: Source) {
        match source {
            Source::Cards(start) => {
                let first = marker.found.cards.len();
                self.heaps.space.cards.take(
                    Plane::for_collection(self.scope.oldest),
                    start,
                    |word| {
                        if self.is_outside(word.start) {
                            marker.found.cards.push(word);
                        }
                    },
                );
                let taken = std::mem::take(&mut marker.found.cards);
                self.scan_cards(marker, &taken[first..]);
                marker.found.cards = taken;
            }
            Source::Unbarriered(region) if self.is_outside(region.start()) => {
                let extent = self.heaps.space.extent(region);
                marker.found.work += extent.len();
                self.walk().objects_of(region, |object| marker.scan_from_outside(object, extent));
            }
            Source::Unbarriered(_) => {}
        }
    }

    fn scan_cards(&self, marker: &mut Marker, words: &[CardWord]) {
        let runs = || words.iter().flat_map(|word| word.runs());
        let mut ahead = runs();
        let mut fetch_next = || {
            if let Some(run) = ahead.next() {
                (0..=CARD_SIZE + LINE)
                    .step_by(LINE)
                    .for_each(|offset| prefetch(run.start - LINE + offset));
            }
        };
        (0..RUNS_AHEAD).for_each(|_| fetch_next());
        for run in runs() {
            fetch_next();
            marker.found.work += run.len();
            self.walk().objects_over(run, |object| marker.scan_from_outside(object, run));
        }
    }
}

/// Empties the stack, giving its older half away whenever another worker is hungry.
fn drain_sharing(marker: &mut Marker, work: &WorkPool<Vec<Task>>, worker: usize) {
    while !marker.found.stack.is_empty() {
        let stack = &mut marker.found.stack;
        if stack.len() > 1 && work.wants_more(worker) {
            work.share(worker, stack.drain(..stack.len() / 2).collect());
        }
        marker.drain::<true>(STRIDE);
    }
}
