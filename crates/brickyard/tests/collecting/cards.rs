//! Every reference to a younger generation is remembered, whoever made it, and no longer than needed.

use brickyard::Collection::{Full, Gen0, Gen1};
use brickyard::{Collection, Collector, Field, Gc, Mutator, Statistics};

use crate::harness::*;

fn cards_scanned(gc: &Collector, collection: Collection) -> u64 {
    cost(gc, collection, Statistics::cards_scanned)
}

/// A node in gen2.
fn old_node(gc: &Collector, mutator: &mut Mutator) -> NodeRoot {
    let old = mutator.enter(|cx| cx.root(node(cx, 1, None)));
    tenure(gc);
    assert_eq!(mutator.enter(|cx| cx.generation(old.get(cx))), 2);
    old
}

/// Gives `holder` a new target, among enough garbage that survivors are aged one step at a time.
fn give_target(mutator: &mut Mutator, holder: &NodeRoot, value: u64) {
    churn(mutator, 64 * KIB);
    mutator.enter(|cx| holder.get(cx).next.set(cx, Some(node(cx, value, None))));
}

/// The generations of `holder` and its target, and the target's value.
fn look(mutator: &mut Mutator, holder: &NodeRoot) -> (u8, u8, u64) {
    mutator.enter(|cx| {
        let target = holder.get(cx).next.get().unwrap();
        (cx.generation(holder.get(cx)), cx.generation(target), target.value)
    })
}

#[test]
fn an_old_object_keeps_a_new_one_through_gen0_and_then_gen1() {
    // Without the verifier too, since it could mend what it reads.
    for verify in [true, false] {
        let (gc, mut mutator) = start(manual().verify(verify));
        let old = old_node(&gc, &mut mutator);
        give_target(&mut mutator, &old, 2);
        assert_eq!(look(&mut mutator, &old), (2, 0, 2));

        assert_eq!(cards_scanned(&gc, Gen0), 1);
        assert_eq!(look(&mut mutator, &old), (2, 1, 2));
        assert_eq!(gc.statistics().cards_kept(), 1);

        churn(&mut mutator, MIB);
        assert_eq!(cards_scanned(&gc, Gen1), 1);
        churn(&mut mutator, MIB);
        assert_eq!(look(&mut mutator, &old), (2, 2, 2));
    }
}

#[test]
fn a_card_is_cleared_when_its_target_has_grown_as_old() {
    let (gc, mut mutator) = start(manual());
    let old = old_node(&gc, &mut mutator);
    give_target(&mut mutator, &old, 2);
    gc.collect(Gen0).unwrap();
    assert_eq!(cost(&gc, Gen1, Statistics::cards_kept), 0);
    assert_eq!([Gen0, Gen1].map(|collection| cards_scanned(&gc, collection)), [0, 0]);
}

#[test]
fn a_card_is_cleared_when_its_reference_has_been_overwritten() {
    let (gc, mut mutator) = start(manual());
    let old = old_node(&gc, &mut mutator);
    give_target(&mut mutator, &old, 2);
    mutator.enter(|cx| old.get(cx).next.set(cx, None));
    assert_eq!([Gen0, Gen0, Gen1].map(|collection| cards_scanned(&gc, collection)), [1, 0, 0]);
}

#[test]
fn a_reference_to_gen1_costs_gen0_collections_nothing() {
    let (gc, mut mutator) = start(manual());
    let old = old_node(&gc, &mut mutator);
    give_target(&mut mutator, &old, 2);
    assert_eq!([Gen0, Gen0, Gen1].map(|collection| cards_scanned(&gc, collection)), [1, 0, 1]);
}

#[test]
fn a_store_of_an_equally_old_target_sets_no_card() {
    let (gc, mut mutator) = start(manual());
    let (holder, target) = (old_node(&gc, &mut mutator), old_node(&gc, &mut mutator));
    mutator.enter(|cx| holder.get(cx).next.set(cx, Some(target.get(cx))));
    assert_eq!(cards_scanned(&gc, Gen1), 0);
}

#[test]
fn a_holder_promoted_past_its_target_keeps_it() {
    let (gc, mut mutator) = start(manual());
    churn(&mut mutator, 64 * KIB);
    let holder = mutator.enter(|cx| cx.root(node(cx, 1, None)));
    gc.collect(Gen0).unwrap();
    give_target(&mut mutator, &holder, 2);
    assert_eq!(look(&mut mutator, &holder), (1, 0, 2));

    gc.collect(Gen1).unwrap();
    assert_eq!(look(&mut mutator, &holder), (2, 1, 2));
    assert_eq!(cards_scanned(&gc, Gen1), 1);
    churn(&mut mutator, MIB);
    assert_eq!(look(&mut mutator, &holder), (2, 2, 2));
}

#[test]
fn a_pinned_target_left_behind_in_gen0_is_kept_by_its_promoted_holder() {
    let (gc, mut mutator) = start(manual());
    let holder = mutator.enter(|cx| cx.root(node(cx, 1, None)));
    churn(&mut mutator, MIB);
    // Both are in gen0, so the barrier has nothing to remember.
    give_target(&mut mutator, &holder, 2);
    let pin = mutator.enter(|cx| cx.pin(holder.get(cx).next.get().unwrap()));
    churn(&mut mutator, MIB);

    gc.collect(Gen0).unwrap();
    assert_eq!(look(&mut mutator, &holder), (1, 0, 2));
    drop(pin);
    assert_eq!(cards_scanned(&gc, Gen0), 1);
    churn(&mut mutator, 4 * MIB);
    assert_eq!(look(&mut mutator, &holder), (1, 1, 2));
}

#[test]
fn a_holder_that_moves_takes_its_card_along() {
    let (gc, mut mutator) = start(manual());
    let mut nodes: Vec<_> =
        mutator.enter(|cx| (0..50_000).map(|value| cx.root(node(cx, value, None))).collect());
    gc.collect(Gen0).unwrap();
    let holders: Vec<_> = nodes.drain(..).skip(500).step_by(1000).collect();
    let addresses = |mutator: &mut Mutator| -> Vec<_> {
        mutator.enter(|cx| holders.iter().map(|h| Gc::as_ptr(h.get(cx)).addr()).collect())
    };
    let before = addresses(&mut mutator);
    for (value, holder) in (0..).zip(&holders) {
        give_target(&mut mutator, holder, value);
    }

    gc.collect(Gen1).unwrap();
    assert_ne!(addresses(&mut mutator), before);
    assert_eq!(look(&mut mutator, &holders[0]), (2, 1, 0));
    // The holders were on a card each, and are now side by side.
    assert!((1..=10).contains(&cards_scanned(&gc, Gen1)));
    churn(&mut mutator, 4 * MIB);
    for (value, holder) in (0..).zip(&holders) {
        assert_eq!(look(&mut mutator, holder), (2, 2, value));
    }
}

#[test]
fn swap_compare_exchange_fill_and_copy_set_cards() {
    let (gc, mut mutator) = start(manual());
    let array = mutator.alloc_zeroed::<Field<Node>>(1000).unwrap();
    tenure(&gc);
    mutator.enter(|cx| {
        let (array, young) = (array.get(cx), |value| Some(node(cx, value, None)));
        array[0].swap(cx, young(1));
        array[100].compare_exchange(cx, None, young(2)).unwrap();
        cx.fill(&array[200..400], young(3));
        cx.copy(&array[600..800], &cx.alloc_array(200, |_| Field::new(young(4))));
    });
    for collection in [Gen0, Gen1, Full] {
        gc.collect(collection).unwrap();
        let sum: u64 = mutator.enter(|cx| {
            array.get(cx).iter().filter_map(|field| field.get()).map(|node| node.value).sum()
        });
        assert_eq!(sum, 1 + 2 + 200 * 3 + 200 * 4);
    }
}

#[test]
fn one_store_into_a_huge_old_array_costs_one_card() {
    let (gc, mut mutator) = start(manual().verify(false));
    let array = mutator.alloc_zeroed::<Field<Node>>(20_000_000).unwrap();
    tenure(&gc);
    gc.wait_for_background().unwrap();
    mutator.enter(|cx| array.get(cx)[12_345_678].set(cx, Some(node(cx, 7, None))));

    let marked = gc.statistics().marked_objects();
    assert_eq!(cards_scanned(&gc, Gen0), 1);
    assert_eq!(gc.statistics().marked_objects() - marked, 1);
    churn(&mut mutator, MIB);
    assert_eq!(mutator.enter(|cx| array.get(cx)[12_345_678].get().unwrap().value), 7);
}
