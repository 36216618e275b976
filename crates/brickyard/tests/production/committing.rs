//! The process is charged for what the heap uses, and a refusal is an ordinary out-of-memory.

use brickyard::Collection::Full;
use brickyard::{Builder, Collector, Error, Field, Mutator};

use crate::harness::process::{isolated, mappings, number_in, resident_bytes, set_limit};
use crate::harness::*;

fn charged(field: &str) -> usize {
    number_in("/proc/self/status", field) << 10
}

/// Lets the process have `bytes` more of writable mappings.
fn limit_data(bytes: usize) {
    set_limit(libc::RLIMIT_DATA as _, charged("VmData:").saturating_add(bytes));
}

/// Adds nodes, each with a buffer, until there is no room. Returns the list and its length.
fn fill(mutator: &mut Mutator, buffer_bytes: usize) -> (impl Sized + use<>, usize) {
    let (head, mut buffers) = (list(mutator, 1), Vec::new());
    while let Ok(buffer) = mutator.alloc_zeroed::<u8>(buffer_bytes) {
        buffers.push(buffer);
        let pushed = mutator.enter_retrying(|cx| {
            let (value, next) = (buffers.len() as u64, Field::new(Some(head.get(cx))));
            cx.try_alloc(Node { value, next }).map(|node| head.set(cx, node))
        });
        if pushed.is_err() {
            buffers.pop();
            break;
        }
    }
    assert_list(mutator, &head, buffers.len() as u64 + 1);
    let held = buffers.len() * buffer_bytes;
    ((head, buffers), held)
}

fn beyond_the_limits() -> Builder {
    Collector::builder().heaps(2).heap_limit(4096 * MIB)
}

#[test]
fn an_empty_collector_is_charged_little_and_a_growing_one_keeps_its_mappings() {
    isolated(|| {
        let before = charged("VmData:");
        let (gc, mut mutator) = start(beyond_the_limits().heaps(1));
        assert!(charged("VmData:") < before + 4 * MIB, "{}", charged("VmData:") - before);
        let _first = mutator.alloc_zeroed::<u8>(8 * MIB).unwrap();
        gc.collect(Full).unwrap();
        let mapped = mappings();
        let rest: Vec<_> = (0..1000).map(|_| mutator.alloc_zeroed::<u8>(MIB).unwrap()).collect();
        assert!(mappings() <= mapped + 10, "from {mapped} mappings to {}", mappings());
        let peak = charged("VmData:");
        drop(rest);
        gc.trim();
        assert!(charged("VmData:") < before + peak / 10, "{} of {peak}", charged("VmData:"));
    });
}

#[test]
fn the_default_limit_fits_under_a_data_limit() {
    isolated(|| {
        limit_data(128 * MIB);
        let (gc, mut mutator) = start(Collector::builder().heaps(2));
        assert!((90 * MIB..=96 * MIB).contains(&gc.statistics().heap_limit_bytes()));
        assert!(fill(&mut mutator, 8 * KIB).1 >= 64 * MIB);
    });
}

#[test]
fn a_refused_commit_is_out_of_memory_until_there_is_room_again() {
    isolated(|| {
        let (gc, mut mutator) = start(beyond_the_limits());
        limit_data(96 * MIB);
        assert_eq!(gc.make_room(200 * MIB), Err(Error::OutOfMemory));
        assert!(mutator.alloc_zeroed::<u8>(200 * MIB).is_err());
        for buffer_bytes in [KIB, 60 * KIB, 3 * MIB] {
            let (kept, held) = fill(&mut mutator, buffer_bytes);
            assert!((48 * MIB..96 * MIB).contains(&held), "{held} in buffers of {buffer_bytes}");
            gc.collect(Full).unwrap();
            drop(kept);
            churn(&mut mutator, 128 * MIB);
        }
        limit_data(1024 * MIB);
        mutator.alloc_zeroed::<u8>(200 * MIB).unwrap();
    });
}

#[test]
fn a_full_heap_of_scattered_survivors_is_compacted_with_what_is_left() {
    isolated(|| {
        let (gc, mut mutator) = start(beyond_the_limits().heaps(1));
        limit_data(48 * MIB);
        let head = list(&mut mutator, 1);
        while mutator
            .enter_retrying(|cx| {
                (0..1000).try_for_each(|value| {
                    let next = Field::new(Some(head.get(cx)));
                    cx.try_alloc(Node { value, next }).map(|node| head.set(cx, node))
                })
            })
            .is_ok()
        {}
        let kept = mutator.enter(|cx| {
            let skip_one = std::iter::successors(Some(head.get(cx)), |node| {
                node.next.set(cx, node.next.get().and_then(|next| next.next.get()));
                node.next.get()
            });
            skip_one.count()
        });
        assert!(kept * NODE_BYTES >= 12 * MIB, "{kept}");
        // Each collection compacts as much as it has memory to plan.
        (0..12).for_each(|_| gc.collect(Full).unwrap());
        let _more = list(&mut mutator, (4 * MIB / NODE_BYTES) as u64);
        let left = mutator
            .enter(|cx| std::iter::successors(Some(head.get(cx)), |node| node.next.get()).count());
        assert_eq!(left, kept);
    });
}

fn lock_future_memory() {
    // SAFETY: it takes no pointer.
    assert_eq!(unsafe { libc::mlockall(libc::MCL_FUTURE) }, 0);
}

#[test]
fn a_process_that_locks_its_future_memory_pays_for_what_the_heap_uses() {
    isolated(|| {
        lock_future_memory();
        let (resident, locked) = (resident_bytes(), charged("VmLck:"));
        let (_gc, mut mutator) = start(Collector::builder().heaps(2));
        let _kept = list(&mut mutator, 1000);
        assert!(resident_bytes() < resident + 2 * MIB, "{}", resident_bytes() - resident);
        let added = charged("VmLck:") - locked;
        assert!((2 * MIB..8 * MIB).contains(&added), "{added}");
    });
}

#[test]
fn a_limit_on_locked_memory_is_a_limit_on_the_heap() {
    isolated(|| {
        // Far less than the reservation, and no more than most systems allow.
        set_limit(libc::RLIMIT_MEMLOCK as _, 8 * MIB);
        process::give_up_privilege();
        lock_future_memory();
        let resident = resident_bytes();
        let (_gc, mut mutator) = start(Collector::builder().heaps(1).heap_limit(256 * MIB));
        assert!(resident_bytes() < resident + 2 * MIB, "{}", resident_bytes() - resident);
        let locked = charged("VmLck:");
        let head = list(&mut mutator, 1000);
        assert!(charged("VmLck:") >= locked + 256 * KIB, "the heap is not locked");
        assert!(mutator.alloc_zeroed::<u8>(16 * MIB).is_err());
        assert_list(&mut mutator, &head, 1000);
    });
}
