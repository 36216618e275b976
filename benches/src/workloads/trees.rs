//! `trees`: the threads build, walk and drop many trees beside one that lives throughout.

use brickyard::{Gc, Root, Rooted, Trace};

use crate::binary_tree::{Binary, SMALL_DEPTH, Stack, build, count, resume_build, resume_count};
use crate::team::{Stopped, Team};
use crate::worker::Worker;
use crate::{Params, Stalls};

#[derive(Trace)]
struct Node<'gc> {
    left: Option<Gc<'gc, Node<'gc>>>,
    right: Option<Gc<'gc, Node<'gc>>>,
}

impl<'gc> Binary<'gc> for Node<'gc> {
    fn leaf() -> Self {
        Self { left: None, right: None }
    }

    fn branch(left: Gc<'gc, Self>, right: Gc<'gc, Self>) -> Self {
        Self { left: Some(left), right: Some(right) }
    }

    fn children(&self) -> Option<(Gc<'gc, Self>, Gc<'gc, Self>)> {
        Some((self.left?, self.right?))
    }
}

type Tree = Root<Node<'static>>;

/// A thread and its stack for deep trees.
struct Grower<'w, 'a> {
    worker: &'w mut Worker<'a>,
    stack: Rooted<Stack<'static, Node<'static>>>,
}

impl<'w, 'a> Grower<'w, 'a> {
    fn new(worker: &'w mut Worker<'a>) -> Self {
        let stack = worker.mutator.enter(|cx| cx.rooted(Stack::<Node>::new()));
        Self { worker, stack }
    }

    fn build(&mut self, depth: usize) -> Result<Tree, Stopped> {
        self.worker.drive(|cx| Ok(cx.root(resume_build(cx, self.stack.get_mut(cx), depth)?)))
    }

    fn add_count(&mut self, tree: &Tree, depth: usize) -> Result<(), Stopped> {
        let mut counted = 0;
        self.worker.drive(|cx| {
            resume_count(cx, self.stack.get_mut(cx), (depth, tree.get(cx)), &mut counted)
        })?;
        self.worker.add(counted);
        Ok(())
    }

    fn churn(&mut self, trees: u64, depth: usize) -> Result<(), Stopped> {
        if depth <= SMALL_DEPTH {
            return self.worker.repeat(trees, |cx, steps| {
                steps.resume(cx, |_, _| build::<Node>(cx, depth).map(count))
            });
        }
        (0..trees).try_for_each(|_| {
            let tree = self.build(depth)?;
            self.add_count(&tree, depth)
        })
    }
}

pub(super) fn run(team: &Team<'_>) -> Result<(u64, Stalls), Stopped> {
    let Params { threads, size, ops, .. } = team.params;
    let mut main = team.main_worker();
    let mut keeper = Grower::new(&mut main);
    let long_lived = keeper.build(size)?;

    let (sum, stalls) = team.parallel(|worker| {
        let mut grower = Grower::new(worker);
        for _ in 0..ops {
            for depth in (4..=size).step_by(4) {
                let from_mine =
                    (1u64 << (size - depth + 4)).saturating_sub(grower.worker.index as u64);
                grower.churn(from_mine.div_ceil(threads as u64), depth)?;
            }
        }
        Ok(())
    })?;

    keeper.add_count(&long_lived, size)?;
    Ok((sum.wrapping_add(main.tally.sum), stalls))
}
