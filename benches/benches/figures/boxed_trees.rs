//! `trees` on Brickyard against the same program on `Box` and the system allocator.

use std::hint::black_box;
use std::thread;

use brickyard::Collector;
use brickyard_benches::{Params, Workload};

use crate::sample::Sample;

const RUNS: usize = 3;

struct Node {
    left: Option<Box<Node>>,
    right: Option<Box<Node>>,
}

fn build(depth: usize) -> Box<Node> {
    let child = || (depth > 0).then(|| build(depth - 1));
    Box::new(Node { left: child(), right: child() })
}

fn count(node: &Node) -> u64 {
    match (&node.left, &node.right) {
        (Some(left), Some(right)) => 1 + count(left) + count(right),
        _ => 1,
    }
}

fn on_boxes(Params { threads, size, ops, .. }: Params) -> (u64, Box<Node>) {
    let long_lived = build(size);
    let churn = |index: usize| -> u64 {
        let depths = (0..ops).flat_map(|_| (4..=size).step_by(4));
        let trees =
            depths.flat_map(|d| (index..1 << (size - d + 4)).step_by(threads).map(move |_| d));
        trees.map(|depth| count(black_box(build(depth)).as_ref())).sum()
    };
    let sum: u64 = thread::scope(|scope| {
        let started: Vec<_> = (0..threads).map(|index| scope.spawn(move || churn(index))).collect();
        started.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    // Returned, so that freeing it is no more timed than the collector's end is.
    (sum + count(&long_lived), long_lived)
}

pub fn report() {
    let params = Workload::Trees.defaults();
    let (mut collected, mut boxed) = (Sample::default(), Sample::default());
    for _ in 0..RUNS {
        let collector = Collector::builder().build().unwrap();
        let outcome = Workload::Trees.run(&collector, params, None).unwrap();
        collected.add(outcome.wall);
        drop(collector);
        let (checksum, _) = boxed.time(|| on_boxes(params));
        assert_eq!(checksum, outcome.checksum);
    }
    println!("  Brickyard  {collected}\n  Box        {boxed}");
    println!("  ratio      {:.2} (target: at most 0.5)", collected.over(&boxed));
}
