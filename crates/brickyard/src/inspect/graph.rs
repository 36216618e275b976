//! A copy of the shape of the reachable heap, without its contents.
//!
//! It is packed, since the heap may be large and memory short. Neighbours in the heap have near
//! numbers, so most nodes and most edges take one byte:
//!
//! ```text
//! node   type, "odd size", edges (0 to 3)   [size]   [edges beyond 3]   edge ...
//! edge   target near the one before, "odd"   [slot near the next one, "weak"]
//! ```

use std::fmt;

use brickyard_core::survey::{NumberedEdge, NumberedGraph, VarintReader, Varints};

use super::RootKind;
use super::census::Census;
use crate::{Collector, Error};

/// Where every this many nodes start is kept.
const INDEXED: usize = 32;
const SLOT: usize = size_of::<usize>();

impl Collector {
    /// Copies the graph of reachable objects, with the world stopped.
    ///
    /// The copy lies outside the heap and its limit, and takes one to four bytes for each object and
    /// each reference.
    ///
    /// # Errors
    /// [`Error::InsideHeap`] if this thread is inside [`Mutator::enter`](crate::Mutator::enter).
    pub fn heap_graph(&self) -> Result<HeapGraph, Error> {
        self.core
            .inspect(|view| HeapGraph::copy(&NumberedGraph::new(view.reach())))
            .map_err(Error::from_core)
    }
}

/// The reachable objects at one moment and the references between them. Nodes are numbered from 0.
pub struct HeapGraph {
    pub(super) census: Census,
    /// For each type, the size of its first object; zero until that has been copied.
    usual_sizes: Vec<usize>,
    roots: Vec<(RootKind, usize)>,
    packed: Varints,
    index: Vec<usize>,
    nodes: usize,
    edges: usize,
}

impl HeapGraph {
    fn copy(graph: &NumberedGraph) -> Self {
        let (census, types) = Census::with_types(graph.layouts());
        let mut copy = Self {
            usual_sizes: vec![0; census.entries().len()],
            census,
            roots: graph.roots().map(|(kind, node)| (RootKind::from_core(kind), node)).collect(),
            packed: Varints::default(),
            index: Vec::new(),
            nodes: 0,
            edges: 0,
        };
        for node in graph.nodes() {
            let (mut before, mut next_slot) = (copy.nodes, 0);
            copy.push_node(types[node.layout_number()], node.size(), node.edge_count());
            node.edges(|NumberedEdge { offset, target, is_weak }| {
                let is_odd = is_weak || offset / SLOT != next_slot;
                copy.packed.push_near(before, target, is_odd);
                if is_odd {
                    copy.packed.push_near(next_slot, offset / SLOT, is_weak);
                }
                (before, next_slot) = (target, offset / SLOT + 1);
            });
        }
        copy
    }

    fn push_node(&mut self, type_number: usize, size: usize, edges: usize) {
        if self.nodes.is_multiple_of(INDEXED) {
            self.index.push(self.packed.end());
        }
        let usual_size = &mut self.usual_sizes[type_number];
        *usual_size = if *usual_size == 0 { size } else { *usual_size };
        let is_odd = size != *usual_size;
        self.packed.push(type_number << 3 | usize::from(is_odd) << 2 | edges.min(3));
        let extras = [is_odd.then_some(size), edges.checked_sub(3)];
        extras.into_iter().flatten().for_each(|extra| self.packed.push(extra));
        self.nodes += 1;
        self.edges += edges;
    }

    /// `first` is a multiple of `INDEXED`.
    fn nodes_from(&self, first: usize) -> impl ExactSizeIterator<Item = HeapNode<'_>> {
        let mut last: Option<HeapNode> = None;
        (first..self.nodes).map(move |number| {
            let mut packed = match last.filter(|_| !number.is_multiple_of(INDEXED)) {
                Some(last) => last.end(),
                None => self.packed.read_from(self.index[number / INDEXED]),
            };
            let head = packed.number();
            let type_number = head >> 3;
            let size = if head & 4 == 0 { self.usual_sizes[type_number] } else { packed.number() };
            let edges = if head & 3 == 3 { 3 + packed.number() } else { head & 3 };
            *last.insert(HeapNode { graph: self, number, type_number, size, edges, packed })
        })
    }

    /// Each root, with the number of the node that it holds.
    pub fn roots(&self) -> impl ExactSizeIterator<Item = (RootKind, usize)> {
        self.roots.iter().copied()
    }

    /// The nodes, in the order of their numbers.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = HeapNode<'_>> {
        self.nodes_from(0)
    }

    /// The node with this number, if there is one.
    pub fn node(&self, number: usize) -> Option<HeapNode<'_>> {
        self.nodes_from(number - number % INDEXED).nth(number % INDEXED)
    }

    /// The census of the same moment.
    pub fn census(&self) -> Census {
        self.census.clone()
    }
}

/// An object in a [`HeapGraph`].
#[derive(Clone, Copy)]
pub struct HeapNode<'a> {
    graph: &'a HeapGraph,
    number: usize,
    pub(super) type_number: usize,
    size: usize,
    edges: usize,
    /// From its first edge on.
    packed: VarintReader<'a>,
}

impl<'a> HeapNode<'a> {
    /// The name of its type.
    pub fn type_name(self) -> &'a str {
        self.graph.census.entries()[self.type_number].type_name()
    }

    /// Its size, header included.
    pub fn size(self) -> usize {
        self.size
    }

    /// Its references to other nodes.
    pub fn edges(self) -> impl ExactSizeIterator<Item = HeapEdge> + 'a {
        let (mut packed, mut before, mut next_slot) = (self.packed, self.number, 0);
        (0..self.edges).map(move |_| {
            let (target, is_odd) = packed.near(before);
            let (slot, is_weak) = if is_odd { packed.near(next_slot) } else { (next_slot, false) };
            (before, next_slot) = (target, slot + 1);
            HeapEdge { core: NumberedEdge { offset: slot * SLOT, target, is_weak } }
        })
    }

    /// What follows its edges.
    fn end(mut self) -> VarintReader<'a> {
        for _ in 0..self.edges {
            if self.packed.number() & 1 != 0 {
                self.packed.number();
            }
        }
        self.packed
    }
}

/// A reference in a [`HeapGraph`].
#[derive(Clone, Copy)]
pub struct HeapEdge {
    pub(super) core: NumberedEdge,
}

impl HeapEdge {
    /// The number of the node that it refers to.
    pub fn target(self) -> usize {
        self.core.target
    }

    /// The byte offset of its slot in the object.
    pub fn offset(self) -> usize {
        self.core.offset
    }

    /// Whether it does nothing to keep its target alive.
    pub fn is_weak(self) -> bool {
        self.core.is_weak
    }
}

impl fmt::Debug for HeapGraph {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "HeapGraph({} nodes, {} edges)", self.nodes, self.edges)
    }
}

impl fmt::Debug for HeapNode<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "HeapNode({}: {})", self.number, self.type_name())
    }
}

impl fmt::Debug for HeapEdge {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("HeapEdge")
            .field("target", &self.target())
            .field("offset", &self.offset())
            .field("is_weak", &self.is_weak())
            .finish()
    }
}
