//! `graph`: walks in a random graph whose edges are added and rewired, and whose nodes are replaced.

use std::iter;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use brickyard::{Cx, Field, Gc, OutOfMemory, Trace};

use crate::Params;
use crate::random::Random;
use crate::team::Stopped;
use crate::worker::Worker;

const BATCH: u64 = 32;
const FIRST_EDGES: usize = 4;
const HOPS: u32 = 2;

type Edges<'gc> = Gc<'gc, [Field<'gc, Node<'gc>>]>;
type NodeRef<'gc> = Gc<'gc, Node<'gc>>;

#[derive(Trace)]
struct Node<'gc> {
    id: usize,
    degree: AtomicUsize,
    label: Gc<'gc, [u8]>,
    /// Empty once the node has been replaced.
    edges: Field<'gc, [Field<'gc, Node<'gc>>]>,
}

#[derive(Trace)]
struct Step<'gc> {
    node: NodeRef<'gc>,
    previous: Option<Gc<'gc, Step<'gc>>>,
}

struct Graph<'gc> {
    table: Edges<'gc>,
}

impl<'gc> Node<'gc> {
    fn new(cx: Cx<'gc>, id: usize, r: u64) -> Result<NodeRef<'gc>, OutOfMemory> {
        let label = cx.try_alloc_array(16 + (r >> 40 & 127) as usize, |_| (r >> 48) as u8)?;
        let edges = Field::new(Some(cx.try_alloc_array(FIRST_EDGES, |_| Field::empty())?));
        cx.try_alloc(Node { id, degree: AtomicUsize::new(0), label, edges })
    }

    fn edges(&self) -> &'gc [Field<'gc, Node<'gc>>] {
        Gc::as_ref(self.edges.get().expect("the node is current"))
    }

    fn edge(&self, r: u64) -> &'gc Field<'gc, Node<'gc>> {
        &self.edges()[r as usize % self.degree.load(Relaxed)]
    }

    fn link(&self, cx: Cx<'gc>, target: NodeRef<'gc>) -> Result<(), OutOfMemory> {
        let (old, degree) = (self.edges(), self.degree.load(Relaxed));
        if degree == old.len() {
            let item = |k| Field::new(old.get(k).and_then(Field::get));
            self.edges.set(cx, Some(cx.try_alloc_array(2 * degree, item)?));
        }
        self.edges()[degree].set(cx, Some(target));
        self.degree.store(degree + 1, Relaxed);
        Ok(())
    }
}

impl<'gc> Graph<'gc> {
    fn at(&self, id: usize) -> NodeRef<'gc> {
        self.table[id].get().expect("the table is full")
    }

    fn pick(&self, r: u64) -> NodeRef<'gc> {
        self.at(r as usize % self.table.len())
    }

    /// Fits in a new node's array, and so cannot fail half done.
    fn connect(
        &self,
        cx: Cx<'gc>,
        node: NodeRef<'gc>,
        random: &mut Random,
    ) -> Result<(), OutOfMemory> {
        (0..FIRST_EDGES).try_for_each(|_| node.link(cx, self.pick(random.next())))
    }

    fn operate(&self, cx: Cx<'gc>, random: &mut Random) -> Result<u64, OutOfMemory> {
        let (r, q) = (random.next(), random.next());
        let start = self.pick(r);
        let mut path = cx.try_alloc(Step { node: start, previous: None })?;
        for hop in 0..HOPS {
            let edge = path.node.edge(q >> (16 * hop) & 0xffff);
            let mut node = edge.get().expect("edges below the degree are set");
            if node.edges.get().is_none() {
                // Harmless to repeat, should the step run again.
                node = self.at(node.id);
                edge.set(cx, Some(node));
            }
            path = cx.try_alloc(Step { node, previous: Some(path) })?;
        }
        let steps = iter::successors(Some(path), |step| step.previous);
        let sum = steps.map(|step| step.node.id as u64).sum::<u64>() + u64::from(start.label[0]);
        match q >> 61 {
            0..=2 => {
                let node = Node::new(cx, start.id, r)?;
                self.connect(cx, node, random)?;
                self.table[start.id].set(cx, Some(node));
                start.edges.set(cx, None);
            }
            3..=5 => start.link(cx, self.pick(random.next()))?,
            _ => start.edge(q >> 32 & 0xffff).set(cx, Some(self.pick(random.next()))),
        }
        Ok(sum)
    }
}

pub(super) fn run(worker: &mut Worker<'_>, params: Params) -> Result<(), Stopped> {
    let table = worker.empty_array::<Field<Node>>(params.size)?;
    worker.repeat(params.size as u64, |cx, steps| {
        let table = &*table.get(cx);
        steps.resume(cx, |id, random| {
            table[id as usize].set(cx, Some(Node::new(cx, id as usize, random.next())?));
            Ok(0)
        })
    })?;
    worker.repeat(params.size as u64, |cx, steps| {
        let graph = Graph { table: table.get(cx) };
        steps.resume(cx, |id, random| graph.connect(cx, graph.at(id as usize), random).map(|()| 0))
    })?;
    worker.operate(BATCH, |cx, steps| {
        let graph = Graph { table: table.get(cx) };
        steps.resume(cx, |_, random| graph.operate(cx, random))
    })?;
    worker.data_is_live();
    Ok(())
}
