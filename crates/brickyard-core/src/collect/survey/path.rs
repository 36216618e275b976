//! The shortest path from a root to an object.
//!
//! A breadth-first search numbers objects as it comes to them, and they take their turns in that
//! order. So the tree of who led to whom fits in two bits an object: a 1 for each that is found, and a
//! 0 for each turn that ends. That gives the numbers along the path, and the same search, run again,
//! gives the objects that have them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow::{self, Break, Continue};

use super::graph::{Found, Graph, Hold};
use super::varints::Varints;
use super::visited::Visited;
use crate::memory::{Address, WORD};
use crate::mutator::RootKind;
use crate::object::{Layout, Object, Word};

/// One object on a path.
pub struct Step<'a> {
    /// Its layout.
    pub layout: &'a Layout,
    /// Its size, header included.
    pub size: usize,
    /// Where the object before it has its reference to it, in bytes from the payload.
    pub held_at: Option<usize>,
}

/// How an object was first reached.
#[derive(Clone, Copy)]
enum Holder {
    Root(RootKind),
    Object { number: usize, offset: usize },
}

/// Passes on the steps to `target` from the first, and returns the kind of root that holds that. One
/// handle to the target does not count, as the caller has needed it to ask.
pub fn shortest_path<'a>(
    mut graph: Graph<'a>,
    target: Word,
    mut each: impl FnMut(Step<'a>),
) -> Option<RootKind> {
    let is_target = |found: Found| Word::from(found.object()) == target;
    let is_own = |&(found, kind): &(Found, RootKind)| kind == RootKind::Handle && is_target(found);
    graph.roots.iter().position(is_own).map(|own| graph.roots.remove(own));

    let mut tree = Tree::default();
    search(&graph, is_target, |found, holder| {
        tree.add(holder);
        if is_target(found) { Break(()) } else { Continue(()) }
    })
    .break_value()?;

    let (mut wanted, mut number, mut root_kind) = (tree.path_to_last(), 0, None);
    let _ = search(&graph, is_target, |found, holder| {
        if wanted.pop_if(|wanted| *wanted == number).is_some() {
            let mut held_at = None;
            match holder {
                Holder::Root(kind) => root_kind = Some(kind),
                Holder::Object { offset, .. } => held_at = Some(offset),
            }
            let (layout, span) = graph.describe(found);
            each(Step { layout, size: span.len(), held_at });
        }
        number += 1;
        if wanted.is_empty() { Break(()) } else { Continue(()) }
    });
    root_kind
}

/// Passes on each reachable object once, in the order of their distance from the roots. Dead ends are
/// left out, as they would fill the widest levels.
fn search(
    graph: &Graph,
    is_target: impl Fn(Found) -> bool,
    mut each: impl FnMut(Found, Holder) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let (visited, mut next, mut immortals) =
        (Visited::new(graph), Level::default(), BTreeSet::new());
    for &(root, kind) in &graph.roots {
        if visited.visit(root, false) || visited.is_immortal(root) && immortals.insert(root) {
            next.push(root);
            each(root, Holder::Root(kind))?;
        }
    }
    // The values of ephemerons, by the key that the search has yet to reach and the ephemeron's number.
    let mut waiting = BTreeMap::<(Found, usize), Found>::new();
    let (mut number, mut outcome) = (0, Continue(()));
    while next.addresses.end() != 0 {
        for found in std::mem::take(&mut next).objects() {
            let may_be_key = !waiting.is_empty();
            let mut visit = |target, number, offset| {
                let matters = || may_be_key || is_target(target) || graph.has_edges(target);
                if outcome.is_continue() && visited.visit(target, false) && matters() {
                    next.push(target);
                    outcome = each(target, Holder::Object { number, offset });
                }
            };
            let released = waiting.extract_if((found, 0)..=(found, usize::MAX), |_, _| true);
            released.for_each(|((_, ephemeron), value)| visit(value, ephemeron, WORD));
            graph.edges(found, |edge| match edge.hold {
                Hold::Weak => {}
                Hold::WhileAlive(key) if !visited.contains(key) => {
                    waiting.insert((key, number), edge.target);
                }
                _ => visit(edge.target, number, edge.offset),
            });
            outcome?;
            number += 1;
        }
    }
    Continue(())
}

/// The objects at one distance, each as its distance in words from the one before.
#[derive(Default)]
struct Level {
    addresses: Varints,
    last: usize,
}

impl Level {
    fn push(&mut self, found: Found) {
        let word = found.object().start().get() / WORD;
        self.addresses.push_near(std::mem::replace(&mut self.last, word), word, false);
    }

    fn objects(&self) -> impl Iterator<Item = Found> {
        let (mut addresses, mut word) = (self.addresses.read_from(0), 0);
        std::iter::from_fn(move || {
            word = (!addresses.is_empty()).then(|| addresses.near(word).0)?;
            // SAFETY: it was pushed as one that the graph had found.
            Some(unsafe { Found::again(Object::starting_at(Address::new(word * WORD))) })
        })
    }
}

#[derive(Default)]
struct Tree {
    bits: Vec<u64>,
    objects: usize,
    turns: usize,
    roots: usize,
    /// The holders that were not having their turn: ephemerons, of values that waited for a key.
    out_of_turn: BTreeMap<usize, usize>,
}

impl Tree {
    fn add(&mut self, holder: Holder) {
        match holder {
            Holder::Root(_) => self.roots += 1,
            Holder::Object { number, .. } if number >= self.turns => self.turns = number,
            Holder::Object { number, .. } => _ = self.out_of_turn.insert(self.objects, number),
        }
        let position = self.objects + self.turns;
        self.bits.resize(position / 64 + 1, 0);
        self.bits[position / 64] |= 1 << (position % 64);
        self.objects += 1;
    }

    /// The numbers of the objects that lead to the last, from that one back to a root's.
    fn path_to_last(self) -> Vec<usize> {
        let ones =
            (0..self.objects + self.turns).filter(|at| self.bits[at / 64] >> (at % 64) & 1 != 0);
        let mut path = vec![self.objects - 1];
        for (number, position) in (self.roots..self.objects).rev().zip(ones.rev()) {
            if path.last() == Some(&number) {
                path.push(self.out_of_turn.get(&number).copied().unwrap_or(position - number));
            }
        }
        path
    }
}
