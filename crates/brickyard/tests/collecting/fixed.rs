//! Objects that never move cost no more memory, and no more cards, than they need.

use brickyard::Collection::Gen0;
use brickyard::{Collector, Field};

use crate::harness::*;

#[test]
fn blocks_that_are_mostly_full_are_used_again_before_memory_runs_out() {
    const LEN: usize = 24 * MIB / KIB;
    let (_gc, mut mutator) = start(Collector::builder().heaps(1).heap_limit(32 * MIB));
    let table = mutator.alloc_zeroed::<Field<[u64; 127]>>(LEN).unwrap();
    let replaced = std::iter::repeat_with(random_below(LEN)).take(4 * LEN);
    for (made, index) in (0..LEN).chain(replaced).enumerate() {
        mutator.enter(|cx| {
            let entry = cx.try_alloc_fixed([index as u64; 127]);
            assert!(entry.is_ok(), "object {made} did not fit, with {LEN} alive");
            table.get(cx)[index].set(cx, entry.ok());
        });
    }
    mutator.enter(|cx| {
        let table = table.get(cx);
        assert!(table.iter().map(|entry| entry.get().unwrap()[126]).eq(0..LEN as u64));
    });
}

#[test]
fn objects_born_old_while_nothing_is_young_set_no_cards() {
    const LEN: u64 = 300_000;
    let (gc, mut mutator) = start(Collector::builder().heaps(1).gen0_size(MIB));
    let head = list(&mut mutator, 1);
    for first in (1..LEN).step_by(1000) {
        mutator.enter(|cx| {
            let link = |next, value| cx.alloc_fixed(Node { value, next: Field::new(Some(next)) });
            head.set(cx, (first..LEN.min(first + 1000)).fold(head.get(cx), link));
        });
    }
    gc.collect(Gen0).unwrap();

    let statistics = gc.statistics();
    assert!(statistics.marked_objects() < LEN * 3 / 4, "few objects were born old");
    assert!(statistics.cards_scanned() < 1000, "{} cards", statistics.cards_scanned());
    assert_list(&mut mutator, &head, LEN);
}
