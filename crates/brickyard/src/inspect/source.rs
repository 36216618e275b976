//! What a snapshot is written from: a copy of the graph, or the stopped heap itself. Not part of the API.

use brickyard_core::survey::NumberedGraph;

use super::RootKind;
use super::census::Census;
use super::graph::{HeapEdge, HeapGraph};
use crate::{Collector, Error};

/// The reachable objects, in the order of their numbers.
pub trait GraphSource {
    /// A type's number is its place in this.
    fn types(&self) -> &Census;

    /// Each root, with the number of the node that it holds.
    fn each_root(&self, each: &mut dyn FnMut(RootKind, usize));

    /// Each node's type, size and number of edges.
    fn each_node(&self, each: &mut dyn FnMut(usize, usize, usize));

    /// The edges of one node after another.
    fn each_edge(&self, each: &mut dyn FnMut(HeapEdge));
}

/// Shows `look` the heap while the world is stopped, so it must not use the collector, or want a lock
/// that a stopped thread may hold.
pub fn with_stopped_heap<R>(
    gc: &Collector,
    look: impl FnOnce(&dyn GraphSource) -> R,
) -> Result<R, Error> {
    let outcome = gc.core.inspect(|view| {
        let graph = NumberedGraph::new(view.reach());
        let (census, types) = Census::with_types(graph.layouts());
        look(&StoppedHeap { graph, census, types })
    });
    outcome.map_err(Error::from_core)
}

struct StoppedHeap<'a> {
    graph: NumberedGraph<'a>,
    census: Census,
    /// By the layout's number.
    types: Vec<usize>,
}

impl GraphSource for StoppedHeap<'_> {
    fn types(&self) -> &Census {
        &self.census
    }

    fn each_root(&self, each: &mut dyn FnMut(RootKind, usize)) {
        self.graph.roots().for_each(|(kind, node)| each(RootKind::from_core(kind), node));
    }

    fn each_node(&self, each: &mut dyn FnMut(usize, usize, usize)) {
        for node in self.graph.nodes() {
            each(self.types[node.layout_number()], node.size(), node.edge_count());
        }
    }

    fn each_edge(&self, each: &mut dyn FnMut(HeapEdge)) {
        self.graph.nodes().for_each(|node| node.edges(|core| each(HeapEdge { core })));
    }
}

impl GraphSource for HeapGraph {
    fn types(&self) -> &Census {
        &self.census
    }

    fn each_root(&self, each: &mut dyn FnMut(RootKind, usize)) {
        self.roots().for_each(|(kind, node)| each(kind, node));
    }

    fn each_node(&self, each: &mut dyn FnMut(usize, usize, usize)) {
        self.nodes().for_each(|node| each(node.type_number, node.size(), node.edges().len()));
    }

    fn each_edge(&self, each: &mut dyn FnMut(HeapEdge)) {
        self.nodes().flat_map(|node| node.edges()).for_each(each);
    }
}
