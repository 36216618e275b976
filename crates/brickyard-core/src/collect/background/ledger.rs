//! The weak objects and finalizers of one cycle, which are dealt with beside the mutators.
//!
//! ```text
//! Strong -> Ephemerons -> Selecting -> Reviving -> Clearing
//! ```
//!
//! These are the steps of `collect::weak`. Each runs until it is dry, and only a closing pause begins
//! the next, so a phase holds still for a thread that is inside. Those with nothing to do are skipped.
//!
//! Up to `Ephemerons`, reading a weak object shades what it holds. After that, strong marking is
//! complete, and a read must not return what is about to be cleared: see [`Ledger::forbids_reading`].

use super::context::Context;
use super::waiting::WaitingEphemerons;
use crate::collect::marker::Marker;
use crate::collect::tracer::Tracer;
use crate::collect::weak_object::WeakObject;
use crate::heap::{Charge, Inside, Stopped};
use crate::mutator::{FinalizerHook, FinalizerList};
use crate::object::{ObjectSet, Weakness, Word};
use crate::sync::lock;
use std::mem::take;

/// How many entries a marker takes while it holds the ledger's lock.
const AT_ONCE: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Marking from the roots. Once that is dry, the entries whose objects look dead become suspects.
    Strong,
    /// Suspect ephemerons wait under their keys, and markers log what they mark in order to wake them.
    Ephemerons,
    /// Nothing is marked. Short weak references are cleared, and the finalizers that are due are found.
    Selecting,
    /// Marking from the objects of those finalizers, and from what mutators got through long references.
    Reviving,
    /// The marks are final. The other weak objects are cleared, and then the finalizers are queued.
    Clearing,
}

impl Phase {
    pub const ALL: [Self; 5] =
        [Self::Strong, Self::Ephemerons, Self::Selecting, Self::Reviving, Self::Clearing];

    pub fn marks(self) -> bool {
        !matches!(self, Self::Selecting | Self::Clearing)
    }

    pub fn logs(self) -> bool {
        matches!(self, Self::Ephemerons | Self::Reviving)
    }
}

/// Its sets hold only weak objects that the marker has reached, and gen2 stays in place while it marks.
#[derive(Default)]
pub struct Ledger {
    unsifted: ObjectSet,
    short: ObjectSet,
    long: ObjectSet,
    ephemerons: ObjectSet,
    waiting: WaitingEphemerons,
    revived: ObjectSet,
    /// Finalizers go from each of these to the next, unless their objects turn out to be marked.
    finalizers: FinalizerList,
    suspects: FinalizerList,
    due: FinalizerList,
    ready: FinalizerList,
    charge: Option<Charge>,
}

fn take_weak(set: &mut ObjectSet) -> Vec<WeakObject> {
    // SAFETY: the ledger's sets hold marked weak objects, which no pause moves while marking runs.
    set.take_some(AT_ONCE).into_iter().map(|weak| unsafe { WeakObject::new(weak) }).collect()
}

/// Moves on some finalizers whose objects are unmarked, gives others back, and returns how many in all.
/// Their data is marked the first time.
fn sort_out(
    context: Context,
    marker: &mut Marker,
    from: &mut FinalizerList,
    to: &mut FinalizerList,
) -> usize {
    let mut hooks = from.pop_packet();
    let count = hooks.len();
    hooks.iter().filter_map(FinalizerHook::data).for_each(|data| marker.reach(data));
    hooks
        .extract_if(.., |hook| marker.is_unreached(hook.object.into()))
        .for_each(|hook| to.push(hook));
    if !hooks.is_empty() {
        lock(context.death_hooks).refile_finalizers([hooks]);
    }
    count
}

impl Ledger {
    pub fn open(_: Stopped, context: Context) -> Self {
        let side_memory = context.heaps.supply.side_memory();
        let finalizers = lock(context.death_hooks).take_old_finalizers();
        let charge = Some(side_memory.charge(finalizers.bytes()));
        Self { finalizers, charge, ..Self::default() }
    }

    pub fn is_dry(&self, phase: Phase) -> bool {
        match phase {
            Phase::Strong | Phase::Ephemerons => {
                self.unsifted.is_empty() && self.finalizers.is_empty()
            }
            Phase::Selecting => self.short.is_empty() && self.suspects.is_empty(),
            Phase::Reviving => self.unsifted.is_empty() && self.due.is_empty(),
            Phase::Clearing => !self.has_weak_to_clear() && self.ready.is_empty(),
        }
    }

    fn has_weak_to_clear(&self) -> bool {
        !(self.short.is_empty() && self.long.is_empty() && self.waiting.is_empty())
    }

    /// The phase after one that has run dry with the world stopped.
    pub fn advance(&mut self, _: Stopped, phase: Phase) -> Option<Phase> {
        match phase {
            Phase::Strong if !self.ephemerons.is_empty() => {
                self.unsifted = take(&mut self.ephemerons);
                Some(Phase::Ephemerons)
            }
            Phase::Strong | Phase::Ephemerons if !self.suspects.is_empty() => {
                Some(Phase::Selecting)
            }
            Phase::Selecting => Some(Phase::Reviving),
            Phase::Clearing => None,
            _ => Some(Phase::Clearing),
        }
    }

    /// While selecting: whether a weak object with an unmarked key has been cleared or is about to be.
    /// Any other may hold an object that a long reference has led to, which is then shaded.
    pub fn forbids_reading(&self, weak: WeakObject) -> bool {
        self.short.contains(weak.object()) || weak.key() == Word::NULL
    }

    /// Takes the weak objects that a marker has found, and wakes those that wait for what it marked.
    /// A key is marked before this lock is taken and looked at under it, so no wake-up is lost.
    pub fn absorb(&mut self, phase: Phase, marker: &mut Marker) {
        self.unsifted.extend(marker.found.weak.drain(..));
        let logged = marker.found.log.as_mut().map(take).unwrap_or_default();
        if phase == Phase::Reviving {
            self.revived.extend(logged.iter().copied());
        }
        for key in logged {
            self.waiting.wake(key, |ephemeron| ephemeron.keep(marker));
        }
    }

    /// Does a little of the phase's work, and returns how many entries that took: none if it is dry.
    pub fn work(
        &mut self,
        inside: Inside,
        phase: Phase,
        context: Context,
        marker: &mut Marker,
    ) -> usize {
        let count = match phase {
            Phase::Strong | Phase::Ephemerons => {
                self.sift(phase, marker)
                    + sort_out(context, marker, &mut self.finalizers, &mut self.suspects)
            }
            Phase::Selecting => {
                self.clear_short(marker)
                    + sort_out(context, marker, &mut self.suspects, &mut self.due)
            }
            Phase::Reviving => self.sift(phase, marker) + self.revive(marker),
            Phase::Clearing if self.has_weak_to_clear() => {
                self.clear_short(marker) + self.clear_rest(marker)
            }
            Phase::Clearing => context.queue_finalizers(inside, self.ready.pop_packet()),
        };
        self.recharge();
        count
    }

    fn sift(&mut self, phase: Phase, marker: &mut Marker) -> usize {
        let taken = take_weak(&mut self.unsifted);
        for &weak in &taken {
            // A mutator may clear it at any moment.
            let key = weak.key();
            match weak.weakness() {
                // Another marker may have revived its target, and not have said so yet.
                Weakness::Short if phase == Phase::Reviving => _ = self.short.insert(weak.object()),
                _ if !marker.is_unreached(key) => weak.keep(marker),
                Weakness::Short => _ = self.short.insert(weak.object()),
                Weakness::Long => _ = self.long.insert(weak.object()),
                Weakness::Ephemeron if phase.logs() => self.waiting.insert(key, weak),
                Weakness::Ephemeron => _ = self.ephemerons.insert(weak.object()),
            }
        }
        taken.len()
    }

    fn revive(&mut self, marker: &mut Marker) -> usize {
        let hooks = self.due.pop_packet();
        let count = hooks.len();
        hooks.iter().for_each(|hook| marker.reach(hook.object));
        self.ready.push_packet(hooks);
        count
    }

    fn clear_short(&mut self, marker: &mut Marker) -> usize {
        let taken = take_weak(&mut self.short);
        taken
            .iter()
            .for_each(|weak| weak.conclude_short(marker, std::slice::from_ref(&self.revived)));
        taken.len()
    }

    fn clear_rest(&mut self, marker: &mut Marker) -> usize {
        let long = take_weak(&mut self.long);
        long.iter().for_each(|weak| weak.conclude(marker));
        long.len() + self.waiting.remove_some(AT_ONCE, WeakObject::clear)
    }

    /// Completes a phase's clearing before the cycle is given up, since reads have shown some of it.
    pub fn finish_clearing(&mut self, phase: Phase, marker: &mut Marker) {
        while !phase.marks() && self.clear_short(marker) != 0 {}
        while phase == Phase::Clearing && self.clear_rest(marker) != 0 {}
    }

    fn recharge(&mut self) {
        let sets = [&self.unsifted, &self.short, &self.long, &self.ephemerons, &self.revived];
        let hooks = [&self.finalizers, &self.suspects, &self.due, &self.ready];
        let bytes = self.waiting.bytes()
            + sets.map(ObjectSet::bytes).iter().sum::<usize>()
            + hooks.map(FinalizerList::bytes).iter().sum::<usize>();
        self.charge.iter_mut().for_each(|charge| charge.set(bytes));
    }

    pub fn finalizers(&self) -> impl Iterator<Item = &FinalizerHook> {
        [&self.finalizers, &self.suspects, &self.due, &self.ready]
            .into_iter()
            .flat_map(FinalizerList::iter)
    }

    /// Gives back the finalizers that have not been queued.
    pub fn abandon(self, context: Context) {
        for hooks in [self.finalizers, self.suspects, self.due, self.ready] {
            lock(context.death_hooks).refile_finalizers(hooks.into_packets());
        }
    }
}
