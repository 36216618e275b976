//! A blocking full collection of a wide 500 MiB heap, on one heap and on two.

use brickyard::{Collection, Collector, Cx, Field, Gc, Root, Trace};

use crate::sample::Sample;

const RUNS: usize = 5;
const DEPTH: u32 = 7;
/// With its header.
const NODE_BYTES: usize = 8 + size_of::<Node>();
const TREES: usize = (500 << 20) / (NODE_BYTES * ((2 << DEPTH) - 1));

#[derive(Trace)]
struct Node<'gc> {
    left: Option<Gc<'gc, Node<'gc>>>,
    right: Option<Gc<'gc, Node<'gc>>>,
    value: u64,
}

fn build(cx: Cx<'_>, depth: u32) -> Gc<'_, Node<'_>> {
    let child = || (depth > 0).then(|| build(cx, depth - 1));
    cx.alloc(Node { left: child(), right: child(), value: 0 })
}

/// A collector whose heap is an array of small trees.
struct Forest {
    collector: Collector,
    trees: Root<[Field<'static, Node<'static>>]>,
    all_live: Sample,
    with_garbage: Sample,
}

impl Forest {
    fn new(heaps: usize) -> Self {
        // Only the timed collections may tidy the old generation.
        let builder = Collector::builder().heaps(heaps).heap_limit(2 << 30).background(false);
        let collector = builder.build().unwrap();
        let trees = collector.attach().alloc_zeroed(TREES).unwrap();
        let forest =
            Self { collector, trees, all_live: <_>::default(), with_garbage: <_>::default() };
        forest.plant(0..TREES);
        forest.collector.collect(Collection::Full).unwrap();
        forest
    }

    fn plant(&self, places: impl Iterator<Item = usize>) {
        let mut mutator = self.collector.attach();
        for place in places {
            mutator.enter(|cx| self.trees.get(cx)[place].set(cx, Some(build(cx, DEPTH))));
        }
    }

    /// Times a collection with nothing to free, and one after a scattered third has been replaced.
    fn measure(&mut self, round: usize) {
        self.all_live.time(|| self.collector.collect(Collection::Full).unwrap());
        self.plant((round % 3..TREES).step_by(3));
        self.with_garbage.time(|| self.collector.collect(Collection::Full).unwrap());
    }
}

pub fn report() {
    let (mut one, mut two) = (Forest::new(1), Forest::new(2));
    for round in 0..RUNS {
        one.measure(round);
        two.measure(round);
    }
    for (title, one, two) in [
        ("all live", one.all_live, two.all_live),
        ("a third replaced", one.with_garbage, two.with_garbage),
    ] {
        println!("  {title}\n    1 heap    {one}\n    2 heaps   {two}");
        println!("    speed-up  {:.2} (target: at least 1.6)", one.over(&two));
    }
}
