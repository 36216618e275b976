//! `gcbench`: trees built top-down and bottom-up, each kept until the next replaces it.

use brickyard::{Cx, Field, Gc, OutOfMemory, Root, Trace};

use crate::Params;
use crate::binary_tree::{Binary, SMALL_DEPTH, Stack, build};
use crate::grower::Grower;
use crate::steps::{Interrupt, poll};
use crate::team::Stopped;
use crate::worker::Worker;

const ARRAY_LENGTH: usize = 500_000;

#[derive(Trace)]
struct Node<'gc> {
    left: Field<'gc, Node<'gc>>,
    right: Field<'gc, Node<'gc>>,
    i: i32,
    j: i32,
}

#[derive(Trace)]
struct Holder<'gc> {
    tree: Field<'gc, Node<'gc>>,
}

impl<'gc> Binary<'gc> for Node<'gc> {
    fn leaf() -> Self {
        Self { left: Field::empty(), right: Field::empty(), i: 0, j: 0 }
    }

    fn branch(left: Gc<'gc, Self>, right: Gc<'gc, Self>) -> Self {
        Self { left: Field::new(Some(left)), right: Field::new(Some(right)), i: 0, j: 0 }
    }

    fn children(&self) -> Option<(Gc<'gc, Self>, Gc<'gc, Self>)> {
        Some((self.left.get()?, self.right.get()?))
    }
}

type NodeRef<'gc> = Gc<'gc, Node<'gc>>;
type Tree = Root<Node<'static>>;

#[derive(Clone, Copy)]
enum Order {
    TopDown,
    BottomUp,
}

#[inline(always)]
fn add_children<'gc>(cx: Cx<'gc>, node: NodeRef<'gc>) -> Result<[NodeRef<'gc>; 2], OutOfMemory> {
    let (left, right) = (cx.try_alloc(Node::leaf())?, cx.try_alloc(Node::leaf())?);
    node.left.set(cx, Some(left));
    node.right.set(cx, Some(right));
    Ok([left, right])
}

/// Grows a small tree under `node`. `depth` is at least 1.
fn populate<'gc>(cx: Cx<'gc>, node: NodeRef<'gc>, depth: usize) -> Result<(), OutOfMemory> {
    let [left, right] = add_children(cx, node)?;
    if depth > 1 {
        populate(cx, left, depth - 1)?;
        populate(cx, right, depth - 1)?;
    }
    Ok(())
}

/// Goes on growing trees under the nodes on the stack, each to the depth beside it.
fn resume_populate<'gc>(cx: Cx<'gc>, stack: &mut Stack<'gc, Node<'gc>>) -> Result<(), Interrupt> {
    while let Some(&(depth, node)) = stack.last() {
        if depth <= SMALL_DEPTH {
            populate(cx, node, depth)?;
            stack.pop();
            poll(cx)?;
        } else {
            let [left, right] = add_children(cx, node)?;
            stack.pop();
            stack.extend([(depth - 1, right), (depth - 1, left)]);
        }
    }
    Ok(())
}

fn build_small(cx: Cx<'_>, order: Order, depth: usize) -> Result<NodeRef<'_>, OutOfMemory> {
    match order {
        Order::BottomUp => build(cx, depth),
        Order::TopDown => {
            let root = cx.try_alloc(Node::leaf())?;
            populate(cx, root, depth).map(|()| root)
        }
    }
}

fn nodes(depth: usize) -> u64 {
    (2 << depth) - 1
}

impl Grower<'_, '_, Node<'static>> {
    fn build_in(&mut self, order: Order, depth: usize) -> Result<Tree, Stopped> {
        match order {
            Order::BottomUp => self.build(depth),
            Order::TopDown => {
                let Self { worker, stack } = self;
                let tree = worker.drive(|cx| {
                    let root = cx.try_alloc(Node::leaf())?;
                    stack.get_mut(cx).push((depth, root));
                    Ok(cx.root(root))
                })?;
                worker.drive(|cx| resume_populate(cx, stack.get_mut(cx))).map(|()| tree)
            }
        }
    }

    /// Builds `trees` trees, each replacing the last in `holder`, and counts the one that is left.
    fn churn(
        &mut self,
        holder: &Root<Holder<'static>>,
        order: Order,
        trees: u64,
        depth: usize,
    ) -> Result<(), Stopped> {
        if depth <= SMALL_DEPTH {
            self.worker.repeat(trees, |cx, steps| {
                let holder = holder.get(cx);
                steps.resume(cx, |_, _| {
                    holder.tree.set(cx, Some(build_small(cx, order, depth)?));
                    Ok(0)
                })
            })?;
        } else {
            for _ in 0..trees {
                let tree = self.build_in(order, depth)?;
                self.worker.mutator.enter(|cx| holder.get(cx).tree.set(cx, Some(tree.get(cx))));
            }
        }
        let last = self
            .worker
            .mutator
            .enter(|cx| cx.root(holder.get(cx).tree.get().expect("at least one tree was built")));
        self.add_count(last, depth)
    }

    fn round(&mut self, size: usize, is_last: bool) -> Result<(), Stopped> {
        let stretch = self.build_in(Order::BottomUp, size + 2)?;
        self.add_count(stretch, size + 2)?;

        let kept = self.build_in(Order::TopDown, size)?;
        let array = self.worker.drive_large(ARRAY_LENGTH * size_of::<f64>(), |cx| {
            Ok(cx.root(cx.try_alloc_array(ARRAY_LENGTH, |k| f64::from(k as i32))?))
        })?;

        let holder =
            self.worker.drive(|cx| Ok(cx.root(cx.try_alloc(Holder { tree: Field::empty() })?)))?;
        for depth in (4..=size).step_by(2) {
            let trees = 2 * nodes(size + 2) / nodes(depth);
            self.churn(&holder, Order::TopDown, trees, depth)?;
            self.churn(&holder, Order::BottomUp, trees, depth)?;
        }

        if is_last {
            self.worker.data_is_live();
        }
        self.add_count(kept, size)?;
        let element = self.worker.mutator.enter(|cx| array.get(cx)[1000]);
        self.worker.add(element as u64);
        Ok(())
    }
}

pub(super) fn run(worker: &mut Worker<'_>, params: Params) -> Result<(), Stopped> {
    let mut grower = Grower::<Node>::new(worker);
    (1..=params.ops).try_for_each(|round| grower.round(params.size, round == params.ops))
}
