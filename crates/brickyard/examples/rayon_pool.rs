//! The workers of a rayon pool build trees on one heap, and hand them back as roots.

use brickyard::{Collector, Cx, Gc, Trace};
use rayon::prelude::*;

#[derive(Trace)]
struct Tree<'gc> {
    children: [Option<Gc<'gc, Tree<'gc>>>; 2],
}

fn grow<'gc>(cx: Cx<'gc>, depth: u32) -> Gc<'gc, Tree<'gc>> {
    cx.alloc(Tree { children: [(); 2].map(|()| (depth > 0).then(|| grow(cx, depth - 1))) })
}

fn count(tree: &Tree<'_>) -> usize {
    1 + tree.children.iter().flatten().map(|child| count(child)).sum::<usize>()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gc = Collector::builder().build()?;
    // Between jobs a worker is outside the heap, so the pool needs no setup.
    let forest: Vec<_> = (0..256)
        .into_par_iter()
        .map_init(|| gc.attach(), |mutator, job| mutator.enter(|cx| cx.root(grow(cx, job % 12))))
        .collect();

    let mut mutator = gc.attach();
    let nodes: usize = forest.iter().map(|tree| mutator.enter(|cx| count(&tree.get(cx)))).sum();
    println!("{} trees with {nodes} nodes", forest.len());
    Ok(())
}
