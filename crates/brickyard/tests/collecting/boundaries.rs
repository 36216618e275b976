//! Young targets on both sides of the boundaries that the tables and the workers cut the heap at.

use brickyard::Collection::{Full, Gen0, Gen1};
use brickyard::{Field, Root};

use crate::harness::*;

const CARD: usize = 256;
const BRICK: usize = 4 * KIB;
const CARD_WORD: usize = 64 * CARD;
const REGION: usize = 256 * KIB;

/// Makes old arrays of the given lengths, and for each boundary in turn stores young targets in only
/// the slots that touch it, so that no neighbouring card hides a missed one.
fn young_targets_survive(lengths: &[usize], heaps: usize) {
    let (gc, mut mutator) = start(manual().heaps(heaps));
    let arrays: Vec<Root<[Field<Node>]>> = mutator.enter(|cx| {
        lengths
            .iter()
            .map(|&len| cx.root(cx.alloc_array(len, |_| Field::<Node>::empty())))
            .collect()
    });
    tenure(&gc);

    // Work is shared out by whole cards, so the densest pattern covers every work range's ends.
    for boundary in [REGION, CARD_WORD, BRICK, CARD] {
        let mut stored = Vec::new();
        mutator.enter(|cx| {
            for (which, array) in arrays.iter().enumerate() {
                for (index, slot) in array.get(cx).iter().enumerate() {
                    if (std::ptr::from_ref(slot).addr() + 8) % boundary <= 8 {
                        node(cx, u64::MAX, None);
                        slot.set(cx, Some(node(cx, stored.len() as u64, None)));
                        stored.push((which, index));
                    }
                }
            }
        });
        assert!(stored.len() >= 2 || boundary == REGION);

        for collection in [Gen0, Gen1, Full] {
            gc.collect(collection).unwrap();
            mutator.enter(|cx| {
                for (value, &(which, index)) in (0..).zip(&stored) {
                    let found = arrays[which].get(cx)[index].get().map(|node| node.value);
                    assert_eq!(found, Some(value), "at {boundary} bytes after {collection:?}");
                }
            });
        }
    }
}

#[test]
fn in_one_array_that_spans_many_regions() {
    for heaps in [1, 3] {
        young_targets_survive(&[5 * REGION / 8 + 3], heaps);
    }
}

#[test]
fn in_small_arrays_that_straddle_cards() {
    let lengths: Vec<_> = (0..3000).map(|i| 1 + i % 47).collect();
    young_targets_survive(&lengths, 2);
}

#[test]
fn in_arrays_that_straddle_bricks_and_card_words() {
    let lengths: Vec<_> = (0..50).map(|i| 500 + i * 97).collect();
    young_targets_survive(&lengths, 3);
}
