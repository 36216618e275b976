//! Ambiguous words: on stacks, in ranges and in untyped blocks.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use brickyard::Collection;
use brickyard::raw::{self, Roots, Scan, StackScan, Word};

use crate::support::{EVERY_KIND, Runtime, builder, value_of};

#[test]
fn a_block_keeps_its_targets_in_place_unless_it_is_never_scanned() {
    let runtime = Runtime::precise();
    let scans = [Scan::Never, Scan::Conservative, Scan::Unbarriered];
    for (scan, bytes) in scans.into_iter().flat_map(|scan| [(scan, 24), (scan, 600_000)]) {
        let block = unsafe { runtime.mutator.alloc_untyped(bytes, scan) }.unwrap();
        let (root, last) = (runtime.root(block), block.slot(bytes / 8 - 1));
        for kind in EVERY_KIND {
            let watch = runtime.watch(runtime.cell(8));
            let cell = runtime.watched(&watch).unwrap();
            let interior = Word::new(Word::from(cell).bits() + 9);
            match scan {
                Scan::Conservative => unsafe { runtime.mutator.store(last, interior) },
                _ => unsafe { last.as_ptr().write(interior) },
            }
            runtime.collect(kind);
            assert_eq!(runtime.get(&root), block);
            assert_eq!(runtime.watched(&watch), (scan != Scan::Never).then_some(cell), "{scan:?}");
        }
    }
}

#[test]
fn only_registered_offsets_keep_an_object() {
    let runtime = Runtime::new(&builder().interior_offsets([3]).build().unwrap(), StackScan::Never);
    let word = AtomicU64::new(0);
    let _range = unsafe { Roots::range(&runtime.gc, word.as_ptr().cast(), 8) }.unwrap();
    for (offset, is_kept) in [(0, true), (3, true), (4, false), (8, false)] {
        let watch = runtime.watch(runtime.cell(0));
        word.store(Word::from(runtime.watched(&watch).unwrap()).bits() + offset, Relaxed);
        runtime.collect(Collection::Full);
        assert_eq!(runtime.watched(&watch).is_some(), is_kept, "offset {offset}");
    }
}

#[test]
fn an_object_is_found_from_its_payload_alone() {
    let runtime = Runtime::new(&builder().build().unwrap(), StackScan::Conservative);
    let block = |bytes| unsafe { runtime.mutator.alloc_untyped(bytes, Scan::Never) }.unwrap();
    let find = |address| unsafe { runtime.mutator.find_object(Word::new(address)) }.unwrap();
    let objects = [runtime.cell(0), block(100), block(3 << 20)];
    for kind in EVERY_KIND {
        for object in objects {
            let start = Word::from(object).bits();
            let end = start + unsafe { object.size() } as u64;
            let found = [start - 1, start, end - 1, end].map(find);
            assert_eq!(found, [None, Some(object), Some(object), None]);
        }
        runtime.collect(kind);
    }
    assert_eq!([0, 8, u64::MAX, Word::from_ptr(&raw const objects).bits()].map(find), [None; 4]);
}

#[test]
fn the_stacks_of_several_threads_hold_their_lists_under_stress() {
    let gc = builder().stress(true).build().unwrap();
    let build_and_sum = || {
        let runtime = Runtime::new(&gc, StackScan::Conservative);
        let first = runtime.cell(0);
        let mut last = first;
        for value in 1..=100 {
            let cell = runtime.cell(value);
            unsafe { runtime.mutator.store(last.slot(0), cell.into()) };
            last = cell;
        }
        let cells =
            std::iter::successors(Some(first), |cell| unsafe { cell.slot(0).load() }.object());
        assert_eq!(cells.map(value_of).sum::<u64>(), 5050);
        raw::keep_alive(first);
    };
    std::thread::scope(|scope| drop([(); 3].map(|()| scope.spawn(build_and_sum))));
    assert!(gc.statistics().pauses().count() >= 100);
}

#[test]
fn one_conservative_block_leaves_evacuation_on_and_holds_only_its_targets_region() {
    // No allocation may collect, as the neighbour is not rooted yet.
    let runtime = Runtime::new(&builder().gen0_size(16 << 20).build().unwrap(), StackScan::Never);
    let block = unsafe { runtime.mutator.alloc_bare(16, Scan::Conservative) }.unwrap();
    let _root = runtime.root(block);
    let pinned = runtime.cell(7);
    unsafe { runtime.mutator.store(block.slot(1), pinned.into()) };
    // A compaction would move this one, which is in the same region.
    let neighbour = runtime.cell(8);
    (0..50_000).for_each(|_| _ = runtime.cell(0));
    let far = runtime.cell(9);
    let handles = [neighbour, far].map(|cell| runtime.root(cell));
    runtime.collect(Collection::Gen0);
    let [near_now, far_now] = handles.each_ref().map(|handle| runtime.get(handle));
    assert!(near_now == neighbour && far_now != far);
    for kind in EVERY_KIND {
        runtime.collect(kind);
        assert_eq!(value_of(unsafe { block.slot(1).load() }), 7);
        assert_eq!(unsafe { runtime.mutator.size_of(block) }, 16);
    }
}

#[test]
fn objects_are_born_old_beside_few_or_many_conservative_blocks() {
    for bytes in [64, 600_000] {
        let gc = builder().gen0_size(256 << 10).build().unwrap();
        let runtime = Runtime::new(&gc, StackScan::Never);
        let block = unsafe { runtime.mutator.alloc_bare(bytes, Scan::Conservative) }.unwrap();
        let (_root, mut born_old) = (runtime.root(block), 0);
        for index in 0..100_000 {
            let cell = unsafe { runtime.mutator.alloc(runtime.cell) }.unwrap();
            unsafe {
                cell.slot(0).as_ptr().write(block.slot(0).load());
                runtime.mutator.store(block.slot(0), cell.into());
                born_old += usize::from(runtime.mutator.generation(cell) == 2);
            }
            if index == 60_000 {
                runtime.mutator.outside(|| gc.collect(Collection::Background)).unwrap().unwrap();
            }
        }
        runtime.collect(Collection::Background);
        let next = |cell: &raw::Object| unsafe { cell.slot(0).load() }.object();
        assert_eq!(std::iter::successors(next(&block), next).count(), 100_000);
        assert!(born_old > 20_000, "{born_old} were born old");
    }
}

#[test]
fn a_stray_word_into_a_free_cell_leaves_no_mark_in_a_freed_region() {
    let runtime = Runtime::precise();
    let bare = |scan| unsafe { runtime.mutator.alloc_bare(16, scan) }.unwrap();
    let holder = bare(Scan::Unbarriered);
    let _root = runtime.root(holder);
    unsafe { holder.slot(0).as_ptr().write(Word::new(Word::from(bare(Scan::Never)).bits() + 16)) };
    runtime.collect(Collection::Full);
    unsafe { holder.slot(0).as_ptr().write(Word::NULL) };
    let cells: Vec<_> = (0..30_000).map(|value| runtime.root(runtime.cell(value))).collect();
    runtime.collect(Collection::Full);
    assert!((0..).zip(&cells).all(|(value, cell)| value_of(runtime.get(cell)) == value));
}

#[test]
fn going_round_many_sizes_does_not_spend_gen0_on_their_first_blocks() {
    let gc = builder().gen0_size(256 << 10).build().unwrap();
    let runtime = Runtime::new(&gc, StackScan::Never);
    for index in 0..8000 {
        unsafe { runtime.mutator.alloc_bare(16 + index % 32 * 16, Scan::Never) }.unwrap();
    }
    // That was eight times gen0's size.
    let pauses = gc.statistics().pauses().count();
    assert!((4..=16).contains(&pauses), "{pauses} pauses");
}

#[test]
fn a_list_of_small_blocks_is_followed_through_registered_offsets_only() {
    const LINKS: usize = 3000;
    for (bytes, kind) in [16, 32, 48].into_iter().flat_map(|it| EVERY_KIND.map(|kind| (it, kind))) {
        let gc = builder().interior_offsets([3]).gen0_size(4 << 20).build().unwrap();
        let runtime = Runtime::new(&gc, StackScan::Never);
        let (mut next, mut watches) = (0, Vec::new());
        for index in 0..LINKS {
            let block = unsafe { runtime.mutator.alloc_bare(bytes, Scan::Conservative) }.unwrap();
            unsafe { runtime.mutator.store(block.slot(bytes / 8 - 1), Word::new(next)) };
            if index % 100 == 50 {
                let cell = runtime.cell(0);
                unsafe { runtime.mutator.store(block.slot(0), cell.into()) };
                watches.push(runtime.watch(cell));
            }
            // The list breaks after its first thousand blocks.
            next = Word::from(block).bits() + if index == 999 { 4 } else { index as u64 % 2 * 3 };
        }
        let word = AtomicU64::new(next);
        let _range = unsafe { Roots::range(&gc, word.as_ptr().cast(), 8) }.unwrap();
        runtime.collect(kind);
        let kept = watches.iter().map(|watch| runtime.watched(watch).is_some());
        assert!(kept.eq((0..30).map(|index| index >= 10)), "{bytes} bytes, {kind:?}");
    }
}
