//! The reachable objects, numbered in address order with the immortal ones last.
//!
//! An object's number is not kept. It is that of the first object under its word of mark bits, which
//! is, plus the objects that those bits show before it.

use super::by_address::ByAddress;
use super::graph::{Edge, Found, Hold};
use super::reach::{LayoutCount, Reached};
use crate::memory::{Address, REGION_SIZE, RegionId, WORD};
use crate::mutator::RootKind;

/// The memory under one word of mark bits.
const STRETCH: usize = 64 * WORD;

/// A view of the stopped heap, which takes 1/256 of its size.
pub struct NumberedGraph<'a> {
    reached: Reached<'a>,
    /// Those with reachable objects, in address order.
    regions: Vec<RegionId>,
    numbers: ByAddress<RegionNumbers>,
    /// In address order.
    immortals: Vec<Found>,
    first_immortal: usize,
    layout_numbers: ByAddress<usize>,
}

struct RegionNumbers {
    first: usize,
    /// For each stretch in which objects start, how many start before it.
    before: Box<[u16; REGION_SIZE / STRETCH]>,
}

/// An object in a [`NumberedGraph`].
#[derive(Clone, Copy)]
pub struct Node<'g> {
    graph: &'g NumberedGraph<'g>,
    found: Found,
}

/// A reference in a [`NumberedGraph`].
#[derive(Clone, Copy)]
pub struct NumberedEdge {
    /// Where the slot is, in bytes from the payload.
    pub offset: usize,
    /// The number of what it refers to.
    pub target: usize,
    /// Whether it does nothing to keep that alive.
    pub is_weak: bool,
}

impl<'a> NumberedGraph<'a> {
    /// Numbers what was reached.
    pub fn new(reached: Reached<'a>) -> Self {
        let space = reached.graph.walk.space;
        let (mut regions, mut numbers, mut first) = (Vec::new(), ByAddress::default(), 0);
        for region in space.regions() {
            let (mut before, mut count) = (Box::new([u16::MAX; _]), 0);
            // SAFETY: the visiting is over.
            for found in unsafe { reached.visited.in_region(region) } {
                let stretch = &mut before[found.object().start().offset_in_region() / STRETCH];
                *stretch = count.min(*stretch);
                count += 1;
            }
            if count != 0 {
                regions.push(region);
                numbers.insert(region.start(), RegionNumbers { first, before });
                first += usize::from(count);
            }
        }
        let roots = reached.graph.roots.iter().filter(|(_, kind)| *kind == RootKind::Immortal);
        let mut immortals: Vec<_> = roots.map(|(found, _)| *found).collect();
        immortals.sort_unstable();
        let layouts = reached.counts.iter().map(|count| Address::from_ptr(count.layout));
        let layout_numbers = layouts.zip(0..).collect();
        Self { reached, regions, numbers, immortals, first_immortal: first, layout_numbers }
    }

    /// The layouts, in the order of their numbers.
    pub fn layouts(&self) -> &[LayoutCount<'a>] {
        &self.reached.counts
    }

    /// Each root, with the number of its target.
    pub fn roots(&self) -> impl Iterator<Item = (RootKind, usize)> {
        self.reached.graph.roots.iter().map(|&(found, kind)| (kind, self.number_of(found)))
    }

    /// In the order of their numbers.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        // SAFETY: the visiting is over.
        let in_region = |region: &RegionId| unsafe { self.reached.visited.in_region(*region) };
        let all = self.regions.iter().flat_map(in_region).chain(self.immortals.iter().copied());
        all.map(|found| Node { graph: self, found })
    }

    fn number_of(&self, found: Found) -> usize {
        if self.reached.visited.is_immortal(found) {
            return self.first_immortal + self.immortals.partition_point(|other| *other < found);
        }
        let start = found.object().start();
        let region = &self.numbers[&start.region().start()];
        // An odd bit is the second of an object that starts in the stretch before.
        let in_stretch = self.reached.graph.walk.space.marks.count_before_in_word(start) / 2;
        region.first + usize::from(region.before[start.offset_in_region() / STRETCH]) + in_stretch
    }
}

impl Node<'_> {
    /// Its place in [`NumberedGraph::layouts`].
    pub fn layout_number(self) -> usize {
        self.graph.layout_numbers
            [&Address::from_ptr(self.graph.reached.graph.describe(self.found).0)]
    }

    /// Its size, header included.
    pub fn size(self) -> usize {
        self.graph.reached.graph.describe(self.found).1.len()
    }

    /// The number of its references to other nodes.
    pub fn edge_count(self) -> usize {
        let mut count = 0;
        self.edges_to_nodes(|_| count += 1);
        count
    }

    /// Passes on its references to other nodes.
    pub fn edges(self, mut each: impl FnMut(NumberedEdge)) {
        self.edges_to_nodes(|Edge { offset, target, hold }| {
            let is_weak = match hold {
                Hold::WhileAlive(key) => !self.graph.reached.visited.contains(key),
                hold => hold == Hold::Weak,
            };
            each(NumberedEdge { offset, target: self.graph.number_of(target), is_weak });
        });
    }

    fn edges_to_nodes(self, mut each: impl FnMut(Edge)) {
        let Reached { graph, visited, .. } = &self.graph.reached;
        graph.edges(self.found, |edge| {
            if edge.hold == Hold::Strong || visited.contains(edge.target) {
                each(edge);
            }
        });
    }
}
