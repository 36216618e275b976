//! A copy of the shape of the reachable heap, without its contents.

use std::fmt;

use brickyard_core::HeapView;

use super::RootKind;
use super::census::{Census, Tally};
use super::walk::{TypeNames, Walk};
use crate::{Collector, Error};

impl Collector {
    /// Copies the graph of reachable objects, with the world stopped.
    ///
    /// The copy lies outside the heap and its limit, and takes some tens of bytes for each object
    /// and each reference.
    ///
    /// # Errors
    /// [`Error::InsideHeap`] if this thread is inside [`Mutator::enter`](crate::Mutator::enter).
    pub fn heap_graph(&self) -> Result<HeapGraph, Error> {
        self.core.inspect(HeapGraph::copy).map_err(Error::from_core)
    }
}

/// The reachable objects at one moment and the references between them. Nodes are numbered from 0.
pub struct HeapGraph {
    type_names: Vec<Box<str>>,
    roots: Vec<(RootKind, usize)>,
    nodes: Vec<Node>,
    /// Grouped by the node that they leave.
    edges: Vec<HeapEdge>,
}

struct Node {
    type_number: usize,
    size: usize,
    first_edge: usize,
}

impl HeapGraph {
    fn copy(view: &HeapView) -> Self {
        let mut roots = Vec::new();
        let note_root = |object, kind| {
            roots.push((kind, object));
            true
        };
        let walk = Walk::run(view, note_root, |_, _| true);
        let (mut types, mut edges) = (TypeNames::default(), Vec::new());
        let copy_node = |number| {
            let ((layout, size), first_edge) = (walk.describe(number), edges.len());
            walk.edges(number, |offset, target, is_weak| {
                edges.push(HeapEdge { offset_and_weakness: offset | usize::from(is_weak), target });
            });
            Node { type_number: types.number_of(layout), size, first_edge }
        };
        let nodes = (0..walk.len()).map(copy_node).collect();
        let roots =
            roots.into_iter().filter_map(|(kind, root)| Some((kind, walk.number_of(root)?)));
        Self { type_names: types.names, roots: roots.collect(), nodes, edges }
    }

    /// Each root, with the number of the node that it holds.
    pub fn roots(&self) -> impl ExactSizeIterator<Item = (RootKind, usize)> {
        self.roots.iter().copied()
    }

    /// The nodes, in the order of their numbers.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = HeapNode<'_>> {
        (0..self.nodes.len()).map(|number| HeapNode { graph: self, number })
    }

    /// The node with this number, if there is one.
    pub fn node(&self, number: usize) -> Option<HeapNode<'_>> {
        (number < self.nodes.len()).then_some(HeapNode { graph: self, number })
    }

    /// The census of the same moment.
    pub fn census(&self) -> Census {
        let mut tally = Tally::default();
        self.nodes.iter().for_each(|node| tally.add(node.type_number, node.size));
        tally.finish(&self.type_names)
    }
}

/// An object in a [`HeapGraph`].
#[derive(Clone, Copy)]
pub struct HeapNode<'a> {
    graph: &'a HeapGraph,
    number: usize,
}

impl<'a> HeapNode<'a> {
    /// The name of its type.
    pub fn type_name(self) -> &'a str {
        &self.graph.type_names[self.graph.nodes[self.number].type_number]
    }

    /// Its size, header included.
    pub fn size(self) -> usize {
        self.graph.nodes[self.number].size
    }

    /// Its references to other nodes.
    pub fn edges(self) -> impl ExactSizeIterator<Item = HeapEdge> + 'a {
        let HeapGraph { nodes, edges, .. } = self.graph;
        let end = nodes.get(self.number + 1).map_or(edges.len(), |next| next.first_edge);
        edges[nodes[self.number].first_edge..end].iter().copied()
    }
}

/// A reference in a [`HeapGraph`].
#[derive(Clone, Copy)]
pub struct HeapEdge {
    /// Slots are aligned, which leaves the offset's lowest bit free.
    offset_and_weakness: usize,
    target: usize,
}

impl HeapEdge {
    /// The number of the node that it refers to.
    pub fn target(self) -> usize {
        self.target
    }

    /// The byte offset of its slot in the object.
    pub fn offset(self) -> usize {
        self.offset_and_weakness & !1
    }

    /// Whether it does nothing to keep its target alive.
    pub fn is_weak(self) -> bool {
        self.offset_and_weakness & 1 == 1
    }
}

impl fmt::Debug for HeapGraph {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "HeapGraph({} nodes, {} edges)", self.nodes.len(), self.edges.len())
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
            .field("target", &self.target)
            .field("offset", &self.offset())
            .field("is_weak", &self.is_weak())
            .finish()
    }
}
