//! Three quarters of the limit can be live, with objects of any size and after any pattern of frees.

use brickyard::{Collection, Collector, Mutator, Root};

use crate::harness::process::{isolated, resident_bytes};
use crate::harness::*;

const LIMIT: usize = 32 * MIB;

fn limited() -> (Collector, Mutator) {
    start(Collector::builder().heaps(1).heap_limit(LIMIT))
}

/// Adds arrays of `size` until one is refused. Each is filled with the low byte of its size.
fn fill(mutator: &mut Mutator, kept: &mut Vec<Root<[u8]>>, size: usize, is_fixed: bool) {
    let bytes = vec![size as u8; size];
    let array = || {
        mutator.enter_retrying(|cx| {
            Ok(cx.root(match is_fixed {
                true => cx.try_alloc_fixed_array(size, |_| size as u8)?,
                false => cx.try_alloc_slice(&bytes)?,
            }))
        })
    };
    kept.extend(std::iter::repeat_with(array).map_while(Result::ok));
}

#[track_caller]
fn assert_mostly_live(gc: &Collector, mutator: &mut Mutator, kept: &[Root<[u8]>], what: &str) {
    let mut live = 0;
    for array in kept {
        mutator.enter(|cx| {
            let array = array.get(cx);
            let mut samples = array.iter().step_by(509).chain(array.last());
            assert!(samples.all(|&byte| byte == array.len() as u8), "{what}: an array has changed");
            live += array.len();
        });
    }
    assert!((LIMIT * 3 / 4..LIMIT).contains(&live), "{what}: {}% is live", live * 100 / LIMIT);
    assert!(gc.statistics().committed_bytes() <= LIMIT, "{what}");
}

#[test]
fn objects_just_too_large_for_their_class_or_run_fill_the_heap() {
    for kib in [1, 2, 8, 16, 18, 21, 24, 28, 32, 36, 40, 48, 60, 84, 124, 252, 508, 1020] {
        let ((gc, mut mutator), mut kept) = (limited(), Vec::new());
        fill(&mut mutator, &mut kept, kib * KIB + 1, true);
        assert_mostly_live(&gc, &mut mutator, &kept, &format!("{kib} KiB"));
    }
}

#[test]
fn what_is_freed_between_survivors_serves_any_other_size() {
    let ((gc, mut mutator), mut kept) = (limited(), Vec::new());
    let mut random = random_below(4);
    for size in [34 * KIB, 1000, 70 * KIB, 130 * KIB, 45 * KIB, 2 * MIB, 34 * KIB, 3000] {
        fill(&mut mutator, &mut kept, size + 1, false);
        assert_mostly_live(&gc, &mut mutator, &kept, &format!("with {size} bytes"));
        kept.retain(|_| random() == 0);
    }
}

#[test]
fn the_pages_between_survivors_leave_the_process_and_their_addresses_stay() {
    isolated(|| {
        let before = resident_bytes();
        let ((gc, mut mutator), mut kept) = (limited(), Vec::new());
        fill(&mut mutator, &mut kept, 34 * KIB + 1, false);
        let mut kept: Vec<_> = kept.into_iter().step_by(4).collect();
        let survivors = kept.clone();
        let addresses = |mutator: &mut Mutator| {
            mutator.enter(|cx| Vec::from_iter(survivors.iter().map(|array| array.get(cx).as_ptr())))
        };
        let first = addresses(&mut mutator);
        gc.trim();
        assert!(resident_bytes() - before < LIMIT / 2, "{} bytes", resident_bytes() - before);

        fill(&mut mutator, &mut kept, 1000, false);
        gc.collect(Collection::Full).unwrap();
        assert_mostly_live(&gc, &mut mutator, &kept, "small objects");
        assert!(resident_bytes() - before < LIMIT * 9 / 8, "{} bytes", resident_bytes() - before);
        assert_eq!(addresses(&mut mutator), first);
    });
}

#[test]
fn medium_objects_are_replaced_for_long_with_three_quarters_live() {
    const SIZES: [usize; 4] = [61 * KIB, 85 * KIB, 125 * KIB, 260 * KIB];
    let (gc, mut mutator) = limited();
    let count = LIMIT * 3 / 4 / SIZES.iter().sum::<usize>() * SIZES.len();
    let mut kept = vec![None; count];
    for index in (0..count).chain(std::iter::repeat_with(random_below(count)).take(8 * count)) {
        kept[index] = Some(mutator.alloc_zeroed::<u8>(SIZES[index % SIZES.len()]).unwrap());
    }
    let full = gc.statistics().collections().gen2();
    assert!(full <= 12, "{full} full collections");
}
