//! What a mutator pays: allocation, the barrier, entering and roots. Times are for one operation.

use std::hint::black_box;
use std::time::{Duration, Instant};

use brickyard::{Collection, Collector, Cx, Field, Gc, Mutator};
use criterion::Criterion;

use crate::{Node, leaf};

/// Operations in one entry.
const BATCH: u64 = 256;

fn attach() -> Mutator {
    Collector::builder().heaps(1).build().unwrap().attach()
}

/// Times `operation`, with its share of the entries and of the collections between them.
fn per_operation(c: &mut Criterion, name: &str, operation: impl for<'gc> Fn(Cx<'gc>)) {
    let mut mutator = attach();
    c.bench_function(name, |bencher| {
        bencher.iter_custom(|count| {
            let start = Instant::now();
            for done in (0..count).step_by(BATCH as usize) {
                mutator.enter(|cx| (done..count.min(done + BATCH)).for_each(|_| operation(cx)));
            }
            start.elapsed()
        });
    });
}

fn keep<T>(value: T) {
    black_box(value);
}

pub fn allocation(c: &mut Criterion) {
    per_operation(c, "allocation/record", |cx| keep(leaf(cx)));
    per_operation(c, "allocation/bytes_100", |cx| keep(cx.alloc_array(black_box(100), |_| 1u8)));
    per_operation(c, "allocation/bytes_1024", |cx| keep(cx.alloc_array(black_box(1024), |_| 1u8)));
    per_operation(c, "allocation/fixed", |cx| keep(cx.alloc_fixed([0u64; 2])));
}

pub fn enter(c: &mut Criterion) {
    let mut mutator = attach();
    c.bench_function("enter/empty", |bencher| bencher.iter(|| mutator.enter(|_| ())));
    per_operation(c, "enter/should_yield", |cx| keep(cx.should_yield()));
}

pub fn roots(c: &mut Criterion) {
    attach().enter(|cx| {
        let object = leaf(cx);
        let root = cx.root(object);
        c.bench_function("roots/make_and_drop", |bencher| bencher.iter(|| cx.root(object)));
        c.bench_function("roots/get", |bencher| bencher.iter(|| black_box(&root).get(cx)));
        c.bench_function("roots/set", |bencher| bencher.iter(|| root.set(cx, black_box(object))));
    });
}

/// Makes everything that is live gen2.
pub fn tenure(collector: &Collector) {
    (0..2).for_each(|_| collector.collect(Collection::Full).unwrap());
}

pub fn barrier(c: &mut Criterion) {
    let mut mutator = attach();
    let old = mutator.enter(|cx| cx.root(leaf(cx)));
    tenure(&mutator.collector());
    mutator.enter(|cx| {
        let (old, young) = (old.get(cx), leaf(cx));
        assert_eq!((cx.generation(old), cx.generation(young)), (2, 0));
        for (name, holder, target) in [
            ("barrier/null", old, None),
            ("barrier/young_holder", young, Some(old)),
            ("barrier/old_to_old", old, Some(old)),
            ("barrier/card_already_set", old, Some(young)),
        ] {
            c.bench_function(name, |bencher| {
                bencher.iter(|| black_box(holder).left.set(cx, black_box(target)));
            });
        }
    });
    setting_cards(c, &mut mutator);
}

/// Stores a young object once into each card of an old array, and cleans the cards untimed.
fn setting_cards(c: &mut Criterion, mutator: &mut Mutator) {
    const CARDS: u64 = 4096;
    const SLOTS_PER_CARD: usize = 32;
    fn store_in_cards<'gc>(
        cx: Cx<'gc>,
        array: &[Field<'gc, Node<'gc>>],
        target: Option<Gc<'gc, Node<'gc>>>,
    ) -> Duration {
        let start = Instant::now();
        array.iter().step_by(SLOTS_PER_CARD).for_each(|slot| slot.set(cx, target));
        start.elapsed()
    }

    let array = mutator.alloc_zeroed::<Field<Node>>(CARDS as usize * SLOTS_PER_CARD).unwrap();
    let collector = mutator.collector();
    tenure(&collector);
    c.bench_function("barrier/sets_the_card", |bencher| {
        bencher.iter_custom(|count| {
            let rounds = (0..count).step_by(CARDS as usize).map(|done| {
                collector.collect(Collection::Gen1).unwrap();
                mutator.enter(|cx| {
                    let slots = &array.get(cx)[..CARDS.min(count - done) as usize * SLOTS_PER_CARD];
                    let time = store_in_cards(cx, slots, Some(leaf(cx)));
                    store_in_cards(cx, slots, None);
                    time
                })
            });
            rounds.sum()
        });
    });
}
