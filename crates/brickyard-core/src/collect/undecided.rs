//! The weak objects that a pause has neither kept nor cleared yet, and tracing through ephemerons.
//!
//! The workers keep each ephemeron whose key has been reached, and set the others aside. If that has
//! reached anything, those go into an index, and from then on the workers look up each object that they
//! reach. So a chain takes the same few steps for each link in any order, and chains go on side by side.

use super::crew::Crew;
use super::findings::Findings;
use super::key_index::{KeyIndex, Leaf};
use super::marker::WORK_PER_OBJECT;
use super::pile::Pile;
use super::tracer::Tracer;
use super::weak_object::WeakObject;
use crate::object::{ObjectSet, Weakness};
use crate::sync::{Mutex, lock};
use std::mem::take;

/// What one worker has set aside.
#[derive(Default)]
struct Aside {
    short: Pile,
    long: Pile,
    ephemerons: Pile,
    revived: ObjectSet,
}

pub struct Undecided {
    aside: Vec<Mutex<Aside>>,
    index: Option<KeyIndex>,
    /// What is reached from now on does not count as alive for short references.
    is_reviving: bool,
    condemned_regions: usize,
    /// How many objects had been reached when the ephemerons that are set aside were first looked at.
    looked_at: usize,
    /// How many weak objects the tracers had found before each step.
    pub count: usize,
}

/// How many objects the workers have reached in all.
fn reached(crew: &Crew) -> usize {
    (0..crew.size()).map(|worker| crew.with_tracer(worker, |tracer| tracer.found().objects)).sum()
}

/// Takes the weak objects that the tracers have found.
fn take_found(crew: &Crew) -> Vec<Pile> {
    let (mut parts, mut at_edges) = (Vec::new(), Vec::new());
    // SAFETY: a tracer lists weak objects at the place where they stay for this phase, and lists
    // one twice only if it lies across the edge of what it scanned.
    let mut add = |listed, more| unsafe { Pile::of(listed, more) }.split_into(&mut parts);
    for worker in 0..crew.size() {
        crew.with_tracer(worker, |tracer| {
            let found = tracer.found();
            add(take(&mut found.weak), take(&mut found.more_weak));
            at_edges.append(&mut found.weak_at_edges);
        });
    }
    at_edges.sort_unstable();
    at_edges.dedup();
    add(at_edges, ObjectSet::default());
    parts
}

fn set_logging(crew: &Crew, is_on: bool) {
    for worker in 0..crew.size() {
        crew.with_tracer(worker, |tracer| tracer.found().log = is_on.then(Vec::new));
    }
}

impl Undecided {
    pub fn new(crew: &Crew, condemned_regions: usize) -> Self {
        let (aside, looked_at) =
            ((0..crew.size()).map(|_| Mutex::default()).collect(), reached(crew));
        Self { aside, index: None, is_reviving: false, condemned_regions, looked_at, count: 0 }
    }

    fn take(&self, pile: impl Fn(&mut Aside) -> &mut Pile) -> Vec<Pile> {
        let mut parts = Vec::new();
        self.aside.iter().for_each(|aside| pile(&mut lock(aside)).split_into(&mut parts));
        parts
    }

    fn sift(&self, worker: usize, tracer: &mut dyn Tracer, pile: Pile) {
        let aside = &mut *lock(&self.aside[worker]);
        pile.for_each(tracer, |tracer, weak| self.sift_one(aside, tracer, weak));
    }

    #[inline]
    fn sift_one(&self, aside: &mut Aside, tracer: &mut dyn Tracer, weak: WeakObject) {
        match weak.weakness() {
            // Another worker may have revived its target, and not have said so yet.
            Weakness::Short if self.is_reviving => aside.short.push(weak),
            _ if !tracer.is_unreached(weak.key()) => weak.keep(tracer),
            Weakness::Short => aside.short.push(weak),
            Weakness::Long => aside.long.push(weak),
            Weakness::Ephemeron => aside.ephemerons.push(weak),
        }
    }

    /// Deals with what a worker has just reached.
    fn attend(&self, worker: usize, tracer: &mut dyn Tracer) {
        if let Some(mut log) = tracer.found().log.take() {
            if let Some(index) = &self.index {
                log.iter().for_each(|&key| index.waiting_for(key, |it| it.keep_value(tracer)));
            }
            if self.is_reviving {
                lock(&self.aside[worker]).revived.extend(log.iter().copied());
            }
            log.clear();
            tracer.found().log = Some(log);
        }
        // A value may hold the next ephemeron of a chain, which is best looked at once the key that
        // came with it has been reached.
        let Findings { stack, weak, .. } = tracer.found();
        if !weak.is_empty() && stack.is_empty() {
            let aside = &mut *lock(&self.aside[worker]);
            while let Some(weak) = tracer.found().weak.pop() {
                // SAFETY: the tracer lists weak objects, at the place where they stay for this phase.
                self.sift_one(aside, tracer, unsafe { WeakObject::new(weak) });
            }
        }
    }

    /// Passes each of `parts` to a worker, and reaches all that this leads to, through ephemerons too.
    pub fn trace<T: Send>(
        &mut self,
        crew: &mut Crew,
        parts: Vec<T>,
        seed: impl Fn(&mut dyn Tracer, T) + Sync,
    ) {
        let found = take_found(crew);
        self.count += found.iter().map(Pile::len).sum::<usize>();
        let attend = |worker, tracer: &mut dyn Tracer| self.attend(worker, tracer);
        crew.trace(parts, |_, tracer, part| seed(tracer, part), attend);
        self.settle(crew, found);
    }

    fn settle(&mut self, crew: &mut Crew, mut found: Vec<Pile>) {
        loop {
            let attend = |worker, tracer: &mut dyn Tracer| self.attend(worker, tracer);
            crew.trace(found, |worker, tracer, pile| self.sift(worker, tracer, pile), attend);
            found = take_found(crew);
            let has_reached_more =
                std::mem::replace(&mut self.looked_at, reached(crew)) != self.looked_at;
            if has_reached_more && self.aside.iter().any(|aside| !lock(aside).ephemerons.is_empty())
            {
                self.index_ephemerons(crew);
            } else if found.is_empty() {
                return;
            }
        }
    }

    fn index_ephemerons(&mut self, crew: &mut Crew) {
        let parts = self.take(|aside| &mut aside.ephemerons);
        let index = &*self.index.get_or_insert_with(|| {
            set_logging(crew, true);
            KeyIndex::new(self.condemned_regions)
        });
        crew.look(parts, |_, tracer, pile| {
            pile.for_each(tracer, |tracer, ephemeron| match tracer.is_unreached(ephemeron.key()) {
                true => index.insert(ephemeron),
                false => ephemeron.keep(tracer),
            });
        });
    }

    /// What is reached from now on is only revived.
    pub fn begin_reviving(&mut self, crew: &Crew) {
        self.is_reviving = true;
        set_logging(crew, true);
    }

    /// Clears the short references whose targets are unreached or revived, and keeps the others.
    pub fn conclude_short(&self, crew: &mut Crew) {
        let revived: Vec<_> =
            self.aside.iter().map(|aside| take(&mut lock(aside).revived)).collect();
        let conclude = |_, tracer: &mut dyn Tracer, pile: Pile| {
            pile.for_each(tracer, |tracer, weak| weak.conclude_short(tracer, &revived));
        };
        crew.trace(self.take(|aside| &mut aside.short), conclude, |_, _| {});
    }

    /// Clears or keeps all the others, once nothing more will be reached.
    pub fn conclude(mut self, crew: &mut Crew) {
        set_logging(crew, false);
        let mut parts = self.take(|aside| &mut aside.long);
        parts.append(&mut self.take(|aside| &mut aside.ephemerons));
        let conclude = |_, tracer: &mut dyn Tracer, pile: Pile| {
            pile.for_each(tracer, |tracer, weak| weak.conclude(tracer));
        };
        crew.trace(parts, conclude, |_, _| {});
        let leaves = self.index.take().into_iter().flat_map(KeyIndex::into_leaves).collect();
        let restore = |_, tracer: &mut dyn Tracer, leaf: Leaf| {
            leaf.restore(|ephemeron| {
                tracer.found().work += WORK_PER_OBJECT;
                match tracer.is_unreached(ephemeron.key()) {
                    true => ephemeron.clear(),
                    false => ephemeron.keep_key(tracer),
                }
            });
        };
        crew.trace(leaves, restore, |_, _| {});
    }
}
