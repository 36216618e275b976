//! The inner loops of a pause on one heap. Each is timed as its phase, apart from the other phases
//! and from setting the heap up; the throughput is in cards, objects or slots.

use brickyard::{Collection, Collector, Cx, Field, Gc, Root};
use criterion::{Criterion, SamplingMode, Throughput};

use crate::mutator::tenure;
use crate::phase_clock::PhaseClock;
use crate::{Node, leaf, node};

const OBJECTS: usize = 1 << 17;
/// Odd, so that multiplying by it permutes the indices below `OBJECTS`.
const SCATTER: usize = 40_503;

/// A collector that collects only when asked.
fn collector() -> Collector {
    Collector::builder().heaps(1).gen0_size(64 << 20).background(false).build().unwrap()
}

/// Reports the `field` of each collection, which follows an untimed call of `prepare`.
fn bench_phase<Kept>(
    c: &mut Criterion,
    (group, name): (&str, &str),
    (field, elements): (&'static str, usize),
    (collector, collection): (&Collector, Collection),
    mut prepare: impl FnMut() -> Kept,
) {
    let (clock, _listening) = PhaseClock::start(field);
    let mut group = c.benchmark_group(group);
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(elements as u64));
    group.bench_function(name, |bencher| {
        bencher.iter_custom(|count| {
            let times = (0..count).map(|_| {
                let _kept = prepare();
                clock.time(|| collector.collect(collection).unwrap())
            });
            times.sum()
        });
    });
}

pub fn card_scanning(c: &mut Criterion) {
    const SLOTS_PER_CARD: usize = 32;
    /// Puts two holders at least a card apart.
    const NODES_PER_CARD: usize = 11;
    let collector = collector();
    let mut mutator = collector.attach();
    let array = mutator.alloc_zeroed::<Field<Node>>(OBJECTS * 8).unwrap();
    let records = mutator.enter(|cx| cx.root(cx.alloc_array(OBJECTS, |_| leaf(cx))));
    tenure(&collector);
    let young = (&collector, Collection::Gen0);

    for (name, stride) in [("dense_array", SLOTS_PER_CARD), ("sparse_array", 64 * SLOTS_PER_CARD)] {
        bench_phase(c, ("cards", name), ("mark_ns", OBJECTS * 8 / stride), young, || {
            mutator.enter(|cx| {
                let target = Some(leaf(cx));
                array.get(cx).iter().step_by(stride).for_each(|slot| slot.set(cx, target));
            });
        });
        tenure(&collector);
    }
    // Here each card's first object is found through the brick table.
    bench_phase(c, ("cards", "records"), ("mark_ns", OBJECTS / NODES_PER_CARD), young, || {
        mutator.enter(|cx| {
            let target = Some(leaf(cx));
            records.get(cx).iter().step_by(NODES_PER_CARD).for_each(|old| old.left.set(cx, target));
        });
    });
}

fn list(cx: Cx<'_>) -> Gc<'_, Node<'_>> {
    (1..OBJECTS).fold(leaf(cx), |rest, _| node(cx, Some(rest), None))
}

fn tree(cx: Cx<'_>, nodes: usize) -> Gc<'_, Node<'_>> {
    let child = || (nodes > 1).then(|| tree(cx, nodes / 2));
    node(cx, child(), child())
}

/// A tree whose neighbours lie far apart in memory.
fn scattered_tree(cx: Cx<'_>) -> Gc<'_, Node<'_>> {
    let nodes: Vec<_> = (0..OBJECTS).map(|_| leaf(cx)).collect();
    let at = |index: usize| nodes[index * SCATTER % OBJECTS];
    for parent in 1..OBJECTS / 2 {
        at(parent).left.set(cx, Some(at(2 * parent)));
        at(parent).right.set(cx, Some(at(2 * parent + 1)));
    }
    at(1)
}

pub fn marking(c: &mut Criterion) {
    type Shape = for<'gc> fn(Cx<'gc>) -> Gc<'gc, Node<'gc>>;
    let shapes: [(&str, Shape); 3] =
        [("list", list), ("tree", |cx| tree(cx, OBJECTS - 1)), ("scattered_tree", scattered_tree)];
    for (name, shape) in shapes {
        let collector = collector();
        let _live = collector.attach().enter(|cx| cx.root(shape(cx)));
        bench_phase(
            c,
            ("marking", name),
            ("mark_ns", OBJECTS),
            (&collector, Collection::Full),
            || (),
        );
    }
}

/// An array of young objects, each a plug of its own between dead ones, so that every slot needs a
/// walk down a full plug tree.
fn plugs(cx: Cx<'_>, order: usize) -> Root<[Gc<'static, Node<'static>>]> {
    let nodes: Vec<_> = (0..OBJECTS).map(|_| [(); 4].map(|()| leaf(cx))[0]).collect();
    cx.root(cx.alloc_array(OBJECTS, |index| nodes[index * order % OBJECTS]))
}

pub fn relocation(c: &mut Criterion) {
    for (name, order) in [("in_address_order", 1), ("scattered", SCATTER)] {
        let collector = collector();
        let mut mutator = collector.attach();
        // A full collection would update these slots while it compacts, not in this phase.
        let young = (&collector, Collection::Gen1);
        bench_phase(c, ("relocation", name), ("relocate_ns", OBJECTS), young, || {
            mutator.enter(|cx| plugs(cx, order))
        });
    }
}
