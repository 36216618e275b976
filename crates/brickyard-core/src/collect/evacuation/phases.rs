//! Taking the workers through an evacuation.

use super::copier::{Copier, Holdings, STRIDE};
use super::destination::Destination;
use super::routes;
use crate::collect::backlog::Backlog;
use crate::collect::batches::{Batches, Listing};
use crate::collect::crew::Crew;
use crate::collect::findings::Findings;
use crate::collect::gang::Gang;
use crate::collect::order::Order;
use crate::collect::sources::Sources;
use crate::collect::tracer::Tracer;
use crate::heap::{Heaps, Stopped, Walk};
use crate::memory::RegionId;
use crate::mutator::RootSet;
use crate::object::Object;
use crate::report::{PauseRecord, Phase};
use crate::sync::{Mutex, lock};
use crate::tables::{Descriptor, Youth};
use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

pub struct Evacuation<'a> {
    walk: Walk<'a>,
    heaps: &'a Heaps,
    batches: &'a Batches,
    order: &'a Order,
    condemned: &'a [RegionId],
    findings: &'a [Mutex<Findings>],
    holdings: Vec<Mutex<Holdings>>,
    allowance: AtomicUsize,
    /// Room has run out. Within a step it only makes the other workers stop sooner; the gang orders
    /// it between steps.
    is_full: AtomicBool,
}

/// A condemned region once all has been traced.
pub struct Vacated {
    pub region: RegionId,
    pub survived: usize,
    /// The generation of its survivors.
    pub youth: Youth,
    /// Its own generation from now on, if some of them are still in it.
    pub stays_in: Option<Youth>,
}

impl<'a> Evacuation<'a> {
    pub fn new(
        stopped: Stopped<'a>,
        heaps: &'a Heaps,
        batches: &'a Batches,
        order: &'a Order,
        condemned: &'a [RegionId],
        findings: &'a [Mutex<Findings>],
        allowance: usize,
    ) -> Self {
        let holdings = |worker| {
            Mutex::new(Holdings {
                destinations: [Youth::GEN1, Youth::GEN2]
                    .map(|youth| Destination::new(youth, worker, order.marking)),
                survived: vec![0; condemned.len()],
                moved_bytes: 0,
                listing: Listing::default(),
            })
        };
        Self {
            walk: Walk::new(&heaps.space, stopped),
            holdings: (0..findings.len()).map(holdings).collect(),
            allowance: AtomicUsize::new(allowance),
            is_full: AtomicBool::new(false),
            heaps,
            batches,
            order,
            condemned,
            findings,
        }
    }

    /// Lends `work` a worker's copier, which copies only if `may_copy`.
    fn with_copier<R>(
        &self,
        worker: usize,
        may_copy: bool,
        work: impl FnOnce(&mut Copier) -> R,
    ) -> R {
        let (mut held, mut found) = (lock(&self.holdings[worker]), lock(&self.findings[worker]));
        let allowance = may_copy.then_some(&self.allowance);
        let mut copier = Copier::new(
            self.walk,
            (self.heaps, self.batches),
            self.order,
            allowance,
            &mut held,
            &mut found,
        );
        let result = work(&mut copier);
        if may_copy && copier.allowance.is_none() {
            self.is_full.store(true, Relaxed);
        }
        result
    }

    /// Lends `work` the gang with its copiers, once `trace` is over.
    pub fn with_crew<R>(&self, gang: &mut Gang, work: impl FnOnce(&mut Crew) -> R) -> R {
        let lend = |worker, may_copy, work: &mut dyn FnMut(&mut dyn Tracer)| {
            self.with_copier(worker, may_copy, |copier| work(copier));
        };
        work(&mut Crew::new(gang, &lend, &self.is_full, self.order.alone))
    }

    /// Evacuates all that is strongly reachable, but for what lies in the `anchored` regions.
    pub fn trace(
        &self,
        roots: &RootSet,
        anchored: &BTreeSet<RegionId>,
        gang: &mut Gang,
        record: &mut PauseRecord,
    ) {
        let (space, backlog) = (self.walk.space, Backlog::new(gang.size));
        let pinning = roots.iter().filter(|root| root.slot.is_none()).map(|root| root.target);
        let is_movable = |pin: &Object| space.map.get(pin.address()) == Descriptor::Moving;
        // SAFETY: roots refer to objects, and none has been forwarded yet.
        let mut pins: Vec<_> =
            pinning.filter(is_movable).map(|pin| unsafe { pin.span() }).collect();
        pins.sort_unstable_by_key(|pin| pin.start);
        pins.dedup();
        record.pinned_bytes += routes::assign(space, self.order, self.condemned, &pins, anchored);

        let sources = Sources::new(self.walk, self.heaps, self.order.oldest);
        let alone = if gang.size == 1 { usize::MAX } else { self.order.alone };
        let is_gathered = gang.time(Phase::Mark, 0, || {
            self.with_copier(0, true, |copier| {
                for pin in pins.iter().map(|pin| Object::starting_at(pin.start)) {
                    let route = space.region(pin.start().region()).route();
                    copier.stay::<false>(
                        pin,
                        route.expect("roots are gathered for what is condemned"),
                    );
                }
                roots.iter().for_each(|root| copier.reach(root.target));
                gather(copier, &sources, &backlog, 0, alone)
            })
        });
        if !is_gathered {
            gang.wake();
            gang.run(Phase::Mark, |worker| {
                self.with_copier(worker, true, |copier| {
                    gather(copier, &sources, &backlog, worker, usize::MAX);
                    // A helper may not come in time for the next step.
                    if worker != 0 {
                        backlog.share(worker, &std::mem::take(&mut copier.found.stack));
                    }
                })
            });
        }
        let copy_alone =
            || self.with_copier(0, true, |copier| self.copy_alone(copier, &backlog, alone));
        if is_gathered && gang.time(Phase::Mark, 0, copy_alone) {
            return;
        }
        gang.wake();
        if !self.is_full.load(Relaxed) {
            self.work_together(gang, &backlog, true);
        }
        if self.is_full.load(Relaxed) {
            self.work_together(gang, &backlog, false);
        }
    }

    /// Says whether that was all the work.
    fn copy_alone(&self, copier: &mut Copier, backlog: &Backlog, quota: usize) -> bool {
        while !copier.found.stack.is_empty() || backlog.refill(0, &mut copier.found.stack) {
            if copier.found.work >= quota {
                return false;
            }
            backlog.relieve(0, &mut copier.found.stack);
            copier.found.condense();
            if !copier.drain::<false>(STRIDE.min(quota - copier.found.work)) {
                copier.allowance = None;
            }
        }
        true
    }

    /// Works until nothing is left or, if they `may_copy`, until room runs out.
    fn work_together(&self, gang: &Gang, backlog: &Backlog, may_copy: bool) {
        // Worker 0 holds work already, so it is busy before a helper can look.
        backlog.pool.join();
        gang.run(Phase::Mark, |worker| {
            if worker != 0 {
                backlog.pool.join();
            }
            self.with_copier(worker, may_copy, |copier| {
                while !(may_copy && self.is_full.load(Relaxed)) {
                    let stack = &mut copier.found.stack;
                    if stack.is_empty() {
                        let Some(stolen) = backlog.refill_or_finish(worker, gang.patience, stack)
                        else {
                            return;
                        };
                        copier.found.stolen += usize::from(stolen);
                    }
                    backlog.relieve(worker, &mut copier.found.stack);
                    copier.found.condense();
                    if !copier.drain::<true>(STRIDE) {
                        self.is_full.store(true, Relaxed);
                    }
                }
                backlog.share(worker, &std::mem::take(&mut copier.found.stack));
                backlog.pool.leave();
            })
        });
    }

    /// Where an object is now, if it has been reached or is not condemned.
    pub fn whereabouts(&self, object: Object) -> Option<Object> {
        Copier::whereabouts(self.walk.space, object)
    }

    /// Makes what was copied walkable, and says what became of each condemned region.
    pub fn end(self, record: &mut PauseRecord) -> Vec<Vacated> {
        let (space, is_full) = (self.walk.space, self.is_full.load(Relaxed));
        let mut survived = vec![0; self.condemned.len()];
        for mut held in self.holdings.into_iter().filter_map(|held| held.into_inner().ok()) {
            held.destinations.into_iter().for_each(|destination| destination.close(self.heaps));
            survived.iter_mut().zip(held.survived).for_each(|(all, own)| *all += own as usize);
            held.listing.hand_in(self.batches);
            record.moved_bytes += held.moved_bytes;
        }
        let vacated = |(&region, survived): (&RegionId, usize)| {
            let route = space.region(region).route().expect("it is condemned");
            space.extent(region).regions().for_each(|part| space.region(part).set_route(None));
            let is_fixed = route.moves_to == Youth::NONE;
            let stays = survived != 0
                && (route.has_stayers || is_full && space.marks.marked_bytes(region.span()) != 0);
            Vacated {
                region,
                survived: if is_fixed && stays {
                    space.marked_bytes(region, &space.marks)
                } else {
                    survived
                },
                youth: if is_fixed { route.stays_in } else { route.moves_to },
                stays_in: stays.then_some(route.stays_in),
            }
        };
        self.condemned.iter().zip(survived).map(vacated).collect()
    }
}

/// Puts the slots under cards on the stack, until `quota` is done. Says whether none are left.
fn gather(
    copier: &mut Copier,
    sources: &Sources,
    backlog: &Backlog,
    worker: usize,
    quota: usize,
) -> bool {
    let (mut cards, mut is_done) = (std::mem::take(&mut copier.found.cards), false);
    while !is_done && copier.found.work < quota {
        match sources
            .scan_next(worker, &mut cards, |object, window| copier.scan_window(object, window))
        {
            Some(scanned) => {
                copier.found.work += scanned.bytes;
                copier.found.stolen += usize::from(scanned.stolen);
                backlog.relieve(worker, &mut copier.found.stack);
            }
            None => is_done = true,
        }
    }
    copier.found.cards = cards;
    is_done
}
