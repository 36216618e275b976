//! `splay`: insertions and removals in a top-down splay tree whose nodes carry small trees.

use std::iter;

use brickyard::{Cx, Field, Gc, OutOfMemory, Rootable, Trace};

use crate::Params;
use crate::random::Random;
use crate::team::Stopped;
use crate::worker::Worker;

const BATCH: u64 = 8;
const PAYLOAD_DEPTH: u32 = 3;

#[derive(Trace)]
struct Payload<'gc> {
    left: Option<Gc<'gc, Payload<'gc>>>,
    right: Option<Gc<'gc, Payload<'gc>>>,
    value: u64,
}

impl<'gc> Payload<'gc> {
    #[inline(always)]
    fn build(cx: Cx<'gc>, depth: u32, value: u64) -> Result<Gc<'gc, Self>, OutOfMemory> {
        match depth {
            0 => cx.try_alloc(Self { left: None, right: None, value }),
            _ => Self::build_branch(cx, depth, value),
        }
    }

    /// Apart from `build`, so that a leaf costs no call.
    fn build_branch(cx: Cx<'gc>, depth: u32, value: u64) -> Result<Gc<'gc, Self>, OutOfMemory> {
        let left = Some(Self::build(cx, depth - 1, value)?);
        let right = Some(Self::build(cx, depth - 1, value)?);
        cx.try_alloc(Self { left, right, value })
    }

    fn sum(&self) -> u64 {
        match (self.left, self.right) {
            (Some(left), Some(right)) => {
                self.value.wrapping_add(left.sum()).wrapping_add(right.sum())
            }
            _ => self.value,
        }
    }
}

#[derive(Trace)]
struct Node<'gc> {
    key: u64,
    left: Field<'gc, Node<'gc>>,
    right: Field<'gc, Node<'gc>>,
    payload: Gc<'gc, Payload<'gc>>,
}

type NodeRef<'gc> = Gc<'gc, Node<'gc>>;

/// Brings `key`, or a neighbour of it, to the top, and returns the new top.
fn splay<'gc>(cx: Cx<'gc>, mut top: NodeRef<'gc>, key: u64) -> NodeRef<'gc> {
    let (mut less, mut more) = (None, None);
    let (mut less_tail, mut more_tail) = (None::<NodeRef>, None::<NodeRef>);
    while key != top.key {
        if key < top.key {
            if let Some(child) = top.left.get().filter(|child| key < child.key) {
                top.left.set(cx, child.right.get());
                child.right.set(cx, Some(top));
                top = child;
            }
            let Some(next) = top.left.get() else { break };
            match more_tail.replace(top) {
                Some(tail) => tail.left.set(cx, Some(top)),
                None => more = Some(top),
            }
            top = next;
        } else {
            if let Some(child) = top.right.get().filter(|child| key > child.key) {
                top.right.set(cx, child.left.get());
                child.left.set(cx, Some(top));
                top = child;
            }
            let Some(next) = top.right.get() else { break };
            match less_tail.replace(top) {
                Some(tail) => tail.right.set(cx, Some(top)),
                None => less = Some(top),
            }
            top = next;
        }
    }
    if let Some(tail) = less_tail {
        tail.right.set(cx, top.left.get());
        top.left.set(cx, less);
    }
    if let Some(tail) = more_tail {
        tail.left.set(cx, top.right.get());
        top.right.set(cx, more);
    }
    top
}

#[derive(Rootable)]
struct Tree<'gc> {
    top: Option<NodeRef<'gc>>,
}

impl<'gc> Tree<'gc> {
    fn contains(&mut self, cx: Cx<'gc>, key: u64) -> bool {
        self.top = self.top.map(|top| splay(cx, top, key));
        self.top.is_some_and(|top| top.key == key)
    }

    /// Adds a node with a new key, which becomes the top. On failure the keys are as they were.
    fn insert(&mut self, cx: Cx<'gc>, random: &mut Random) -> Result<NodeRef<'gc>, OutOfMemory> {
        let mut key = random.next();
        while self.contains(cx, key) {
            key = random.next();
        }
        let payload = Payload::build(cx, PAYLOAD_DEPTH, key)?;
        let (left, right) = match self.top {
            None => (None, None),
            Some(top) if key > top.key => (Some(top), top.right.get()),
            Some(top) => (top.left.get(), Some(top)),
        };
        let (left, right) = (Field::new(left), Field::new(right));
        let node = cx.try_alloc(Node { key, left, right, payload })?;
        if let Some(top) = self.top.replace(node) {
            (if key > top.key { &top.right } else { &top.left }).set(cx, None);
        }
        Ok(node)
    }

    /// Inserts, and removes the greatest key below the new one, or else the new one.
    fn exchange(&mut self, cx: Cx<'gc>, random: &mut Random) -> Result<NodeRef<'gc>, OutOfMemory> {
        let new = self.insert(cx, random)?;
        let below = iter::successors(new.left.get(), |node| node.right.get()).last();
        let removed = splay(cx, new, below.unwrap_or(new).key);
        self.top = removed.right.get();
        if let Some(left) = removed.left.get() {
            let rest = splay(cx, left, removed.key);
            rest.right.set(cx, self.top.replace(rest));
        }
        Ok(removed)
    }
}

pub(super) fn run(worker: &mut Worker<'_>, params: Params) -> Result<(), Stopped> {
    let size = params.size as u64;
    let mut tree = worker.mutator.enter(|cx| cx.rooted(Tree { top: None }));
    worker.repeat(size, |cx, steps| {
        let tree = tree.get_mut(cx);
        steps.resume(cx, |_, random| tree.insert(cx, random).map(|_| 0))
    })?;
    worker.operate(BATCH, |cx, steps| {
        let tree = tree.get_mut(cx);
        steps.resume(cx, |_, random| Ok(tree.exchange(cx, random)?.payload.sum()))
    })?;
    worker.data_is_live();

    let mut unvisited = worker.mutator.enter(|cx| cx.rooted(Vec::from_iter(tree.get(cx).top)));
    worker.repeat(size, |cx, steps| {
        let unvisited = unvisited.get_mut(cx);
        steps.resume(cx, |_, _| {
            let node = unvisited.pop().expect("the tree has lost a node");
            unvisited.extend(node.right.get().into_iter().chain(node.left.get()));
            Ok(node.key)
        })
    })
}
