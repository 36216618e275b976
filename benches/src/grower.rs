//! A worker that builds and counts binary trees too deep for one entry.

use brickyard::{Root, Rootable, Rooted};

use crate::binary_tree::{Binary, Stack, resume_build, resume_count};
use crate::team::Stopped;
use crate::worker::Worker;

/// A thread and its stack for deep trees. `N` is the node at `'static`.
pub(crate) struct Grower<'w, 'a, N: 'static> {
    pub worker: &'w mut Worker<'a>,
    pub stack: Rooted<Stack<'static, N>>,
}

impl<'w, 'a, N: Rootable<'static>> Grower<'w, 'a, N>
where
    for<'gc> N::At<'gc>: Binary<'gc> + Rootable<'gc, At<'static> = N>,
{
    pub fn new(worker: &'w mut Worker<'a>) -> Self {
        let stack = worker.mutator.enter(|cx| cx.rooted(Stack::<N::At<'_>>::new()));
        Self { worker, stack }
    }

    /// Builds a tree, children first.
    pub fn build(&mut self, depth: usize) -> Result<Root<N>, Stopped> {
        self.worker.drive(|cx| Ok(cx.root(resume_build(cx, self.stack.get_mut(cx), depth)?)))
    }

    /// Adds the number of the tree's nodes to the worker's sum, and lets go of the tree.
    pub fn add_count(&mut self, tree: Root<N>, depth: usize) -> Result<(), Stopped> {
        let mut counted = 0;
        self.worker.drive(|cx| {
            resume_count(cx, self.stack.get_mut(cx), (depth, tree.get(cx)), &mut counted)
        })?;
        self.worker.add(counted);
        Ok(())
    }
}
