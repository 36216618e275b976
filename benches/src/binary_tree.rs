//! Building and walking complete binary trees of any depth, with chances to yield.
//!
//! A subtree of up to [`SMALL_DEPTH`] is handled by plain recursion, with no roots and no polls.
//! The levels above it use a rooted [`Stack`], which holds about one subtree a level.

use brickyard::{Cx, Gc, OutOfMemory, Trace};

use crate::steps::{Interrupt, poll};

/// 511 nodes.
pub(crate) const SMALL_DEPTH: usize = 8;

/// Subtrees in progress, each with its depth. It is empty between two jobs.
pub(crate) type Stack<'gc, N> = Vec<(usize, Gc<'gc, N>)>;

/// A node with two children or none.
pub(crate) trait Binary<'gc>: Trace<'gc> {
    fn leaf() -> Self;
    fn branch(left: Gc<'gc, Self>, right: Gc<'gc, Self>) -> Self;
    fn children(&self) -> Option<(Gc<'gc, Self>, Gc<'gc, Self>)>;
}

/// Builds a small tree, children first.
#[inline(always)]
pub(crate) fn build<'gc, N: Binary<'gc>>(
    cx: Cx<'gc>,
    depth: usize,
) -> Result<Gc<'gc, N>, OutOfMemory> {
    if depth == 0 { cx.try_alloc(N::leaf()) } else { build_branch(cx, depth) }
}

/// Apart from `build`, so that a leaf costs no call.
fn build_branch<'gc, N: Binary<'gc>>(cx: Cx<'gc>, depth: usize) -> Result<Gc<'gc, N>, OutOfMemory> {
    let (left, right) = (build(cx, depth - 1)?, build(cx, depth - 1)?);
    cx.try_alloc(N::branch(left, right))
}

/// Counts the nodes of a small tree.
#[inline(always)]
pub(crate) fn count<'gc, N: Binary<'gc>>(tree: Gc<'gc, N>) -> u64 {
    tree.children().map_or(1, |(left, right)| count_branch(left, right))
}

fn count_branch<'gc, N: Binary<'gc>>(left: Gc<'gc, N>, right: Gc<'gc, N>) -> u64 {
    1 + count(left) + count(right)
}

/// Goes on building a tree of any depth, in the same order as [`build`].
pub(crate) fn resume_build<'gc, N: Binary<'gc>>(
    cx: Cx<'gc>,
    stack: &mut Stack<'gc, N>,
    depth: usize,
) -> Result<Gc<'gc, N>, Interrupt> {
    let piece = depth.min(SMALL_DEPTH);
    loop {
        match stack[..] {
            [(built, tree)] if built == depth => {
                stack.clear();
                return Ok(tree);
            }
            [.., (left_depth, left), (right_depth, right)] if left_depth == right_depth => {
                let parent = cx.try_alloc(N::branch(left, right))?;
                stack.truncate(stack.len() - 2);
                stack.push((left_depth + 1, parent));
            }
            _ => {
                stack.push((piece, build(cx, piece)?));
                poll(cx)?;
            }
        }
    }
}

/// Goes on adding the nodes of `tree` to `counted`, which starts at zero.
pub(crate) fn resume_count<'gc, N: Binary<'gc>>(
    cx: Cx<'gc>,
    stack: &mut Stack<'gc, N>,
    (depth, tree): (usize, Gc<'gc, N>),
    counted: &mut u64,
) -> Result<(), Interrupt> {
    if *counted == 0 {
        stack.push((depth, tree));
    }
    while let Some((depth, tree)) = stack.pop() {
        match tree.children() {
            Some((left, right)) if depth > SMALL_DEPTH => {
                *counted += 1;
                stack.extend([(depth - 1, right), (depth - 1, left)]);
            }
            _ => {
                *counted += count(tree);
                poll(cx)?;
            }
        }
    }
    Ok(())
}
