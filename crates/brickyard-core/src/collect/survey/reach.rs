//! Finds all that is reachable, in parallel, and counts it by layout.
//!
//! It goes in rounds. In each, the workers empty their stacks, sharing as the marker does. A full stack
//! puts objects off, in the mark bits, and an ephemeron whose key has not been reached is set aside.
//! Between rounds one thread turns both into new work.

use std::collections::BTreeSet;

use super::by_address::ByAddress;
use super::graph::{Found, Graph, Hold};
use super::visited::Visited;
use crate::collect::gang::Gang;
use crate::collect::work::WorkPool;
use crate::memory::{Address, RegionId, Span};
use crate::object::{Kind, Layout, Object, Refs};
use crate::report::Phase;
use crate::sync::{Mutex, lock};

/// A worker's stack stays near this length, which is 1 MiB.
const MOST_TASKS: usize = 1 << 16;
/// A long array is scanned in pieces of this many bytes.
const WINDOW: usize = 8 << 10;
/// The tasks that a round does before it wakes the gang.
const ALONE: usize = 1 << 14;
/// The tasks between looks at whether others are hungry.
const STRIDE: usize = 1 << 10;

/// An object, and how many of its bytes have been scanned.
type Task = (Found, usize);
/// Ephemerons' keys, each with a value.
type Waiting = BTreeSet<(Found, Option<Found>)>;

/// The reachable objects of one layout.
#[derive(Clone, Copy)]
pub struct LayoutCount<'a> {
    /// The layout.
    pub layout: &'a Layout,
    /// How many.
    pub objects: usize,
    /// Their size, headers included.
    pub bytes: usize,
}

/// What is reachable.
pub struct Reached<'a> {
    pub(super) graph: Graph<'a>,
    pub(super) visited: Visited<'a>,
    /// In no particular order.
    pub counts: Vec<LayoutCount<'a>>,
}

#[derive(Default)]
struct Worker<'a> {
    stack: Vec<Task>,
    counts: ByAddress<LayoutCount<'a>>,
    /// The regions in which it has put objects off.
    put_off: BTreeSet<RegionId>,
    /// The keys and values that it has set aside.
    ephemerons: Vec<(Found, Found)>,
}

/// What the workers of a round read.
#[derive(Clone, Copy)]
struct Round<'r, 'a> {
    graph: &'r Graph<'a>,
    visited: &'r Visited<'a>,
    waiting: &'r Waiting,
}

impl<'a> Reached<'a> {
    pub(crate) fn find(graph: Graph<'a>, gang: &mut Gang) -> Self {
        let (visited, mut waiting) = (Visited::new(&graph), Waiting::new());
        let workers: Vec<Mutex<Worker>> = (0..gang.size).map(|_| Mutex::default()).collect();
        let (mut first, mut immortals) = (Worker::default(), BTreeSet::new());
        for &(root, _) in &graph.roots {
            if visited.is_immortal(root) && immortals.insert(root) {
                first.count(graph.describe(root));
                first.stack.push((root, 0));
            }
            first.visit(Round { graph: &graph, visited: &visited, waiting: &waiting }, root);
        }
        loop {
            let round = Round { graph: &graph, visited: &visited, waiting: &waiting };
            first.drain(round, ALONE);
            if !first.stack.is_empty() {
                *lock(&workers[0]) = first;
                round.run_together(&workers, gang);
                first = std::mem::take(&mut *lock(&workers[0]));
                workers.iter().for_each(|other| first.absorb(std::mem::take(&mut *lock(other))));
            }
            while first.stack.len() < MOST_TASKS / 2
                && let Some(region) = first.put_off.pop_first()
            {
                // SAFETY: the other workers are between rounds.
                unsafe { visited.take_put_off(region, |found| first.stack.push((found, 0))) };
            }
            if first.stack.is_empty() {
                if first.ephemerons.is_empty() {
                    break;
                }
                // All are filed before any value is visited, since a value may be a key.
                let mut ready = std::mem::take(&mut first.ephemerons);
                let unreached = ready.extract_if(.., |(key, _)| !visited.contains(*key));
                waiting.extend(unreached.map(|(key, value)| (key, Some(value))));
                let round = Round { graph: &graph, visited: &visited, waiting: &waiting };
                ready.into_iter().for_each(|(_, value)| first.visit(round, value));
            }
        }
        Self { graph, visited, counts: first.counts.into_values().collect() }
    }

    /// Each of them, apart from immortal ones.
    pub fn objects(&self) -> impl Iterator<Item = Object> {
        // SAFETY: the visiting is over.
        let found =
            self.graph.walk.space.regions().flat_map(|it| unsafe { self.visited.in_region(it) });
        found.map(Found::object)
    }
}

impl<'a> Round<'_, 'a> {
    fn run_together(self, workers: &[Mutex<Worker<'a>>], gang: &mut Gang) {
        let (pool, patience) = (WorkPool::<Vec<Task>>::new(gang.size), gang.patience);
        gang.wake();
        // Worker 0 holds work already, so it is busy before a helper can look.
        pool.join();
        gang.run(Phase::Mark, |number| {
            if number != 0 {
                pool.join();
            }
            // Moved to this thread's stack, since neighbours in the list share cache lines.
            let mut worker = std::mem::take(&mut *lock(&workers[number]));
            loop {
                while !worker.stack.is_empty() {
                    if worker.stack.len() > 1 && pool.wants_more(number) {
                        pool.share(number, worker.stack.drain(..worker.stack.len() / 2).collect());
                    }
                    worker.drain(self, STRIDE);
                }
                let Some((packet, _)) = pool.take_or_finish(number, patience) else { break };
                worker.stack.extend(packet);
            }
            *lock(&workers[number]) = worker;
        });
    }
}

impl<'a> Worker<'a> {
    #[inline]
    fn count(&mut self, (layout, span): (&'a Layout, Span)) {
        let none = LayoutCount { layout, objects: 0, bytes: 0 };
        let count = self.counts.entry(Address::from_ptr(layout)).or_insert(none);
        count.objects += 1;
        count.bytes += span.len();
    }

    #[inline]
    fn visit(&mut self, round: Round<'_, 'a>, found: Found) {
        if round.visited.contains(found) {
            return;
        }
        let (layout, span) = round.graph.describe(found);
        let is_leaf = matches!((&layout.head, &layout.item), (Refs::None, Refs::None))
            && matches!(layout.kind, Kind::Record | Kind::Array | Kind::Simple);
        let has_work = !is_leaf || !round.waiting.is_empty();
        let put_off = has_work && self.stack.len() >= MOST_TASKS;
        if round.visited.visit(found, put_off) {
            self.count((layout, span));
            if put_off {
                self.put_off.insert(found.object().start().region());
            } else if has_work {
                self.stack.push((found, 0));
            }
        }
    }

    fn drain(&mut self, round: Round<'_, 'a>, tasks: usize) {
        for _ in 0..tasks {
            let Some((found, done)) = self.stack.pop() else { return };
            if done == 0 && !round.waiting.is_empty() {
                let values =
                    round.waiting.range((found, None)..).take_while(|(key, _)| *key == found);
                values.filter_map(|(_, value)| *value).for_each(|value| self.visit(round, value));
            }
            let (layout, span) = round.graph.describe(found);
            let mut window = Span::new(span.start + done, span.end);
            // A visitor goes through all of a record or item for each window.
            if window.len() > WINDOW && layout.kind != Kind::Record && layout.item_size < WINDOW {
                window = Span::sized(window.start, WINDOW);
                self.stack.push((found, done + WINDOW));
            }
            round.graph.edges_in(found, window, |edge| match edge.hold {
                Hold::Weak => {}
                Hold::WhileAlive(key) if !round.visited.contains(key) => {
                    self.ephemerons.push((key, edge.target));
                }
                _ => self.visit(round, edge.target),
            });
        }
    }

    fn absorb(&mut self, mut other: Self) {
        self.put_off.append(&mut other.put_off);
        self.ephemerons.append(&mut other.ephemerons);
        for (address, more) in other.counts {
            let count =
                self.counts.entry(address).or_insert(LayoutCount { objects: 0, bytes: 0, ..more });
            count.objects += more.objects;
            count.bytes += more.bytes;
        }
    }
}
