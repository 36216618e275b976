//! `trees`: the threads build, walk and drop many trees beside one that lives throughout.

use brickyard::{Gc, Trace};

use crate::binary_tree::{Binary, SMALL_DEPTH, build, count};
use crate::grower::Grower;
use crate::team::{Stopped, Team};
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

impl Grower<'_, '_, Node<'static>> {
    fn churn(&mut self, trees: u64, depth: usize) -> Result<(), Stopped> {
        if depth <= SMALL_DEPTH {
            return self.worker.repeat(trees, |cx, steps| {
                steps.resume(cx, |_, _| build::<Node>(cx, depth).map(count))
            });
        }
        (0..trees).try_for_each(|_| {
            let tree = self.build(depth)?;
            self.add_count(tree, depth)
        })
    }
}

pub(super) fn run(team: &Team<'_>) -> Result<(u64, Stalls), Stopped> {
    let Params { threads, size, ops, .. } = team.params;
    let mut main = team.main_worker();
    let mut keeper = Grower::<Node>::new(&mut main);
    let long_lived = keeper.build(size)?;

    let (sum, stalls) = team.parallel(|worker| {
        let mut grower = Grower::<Node>::new(worker);
        for _ in 0..ops {
            for depth in (4..=size).step_by(4) {
                let from_mine =
                    (1u64 << (size - depth + 4)).saturating_sub(grower.worker.index as u64);
                grower.churn(from_mine.div_ceil(threads as u64), depth)?;
            }
        }
        Ok(())
    })?;

    keeper.add_count(long_lived, size)?;
    Ok((sum.wrapping_add(main.tally.sum), stalls))
}
