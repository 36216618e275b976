//! Every way to write a reference runs the barrier.

use std::thread;

use brickyard::{Atomic, Collection, Cx, Field, Gc};

use crate::support::*;

type Cells<'gc> = [Field<'gc, Node<'gc>>];

/// Lets `write` put young nodes into an old array, and returns their values after they have moved.
fn write_young_into_old(write: impl for<'gc> FnOnce(Cx<'gc>, &Cells<'gc>)) -> Vec<u64> {
    let (gc, mut mutator) = start();
    let cells = mutator.alloc_zeroed::<Field<Node>>(200).unwrap();
    while mutator.enter(|cx| cx.generation(cells.get(cx))) < 2 {
        full(&gc);
    }
    mutator.enter(|cx| {
        litter(cx);
        write(cx, &cells.get(cx));
    });
    collect_every_way(&gc);
    mutator.enter(|cx| cells.get(cx).iter().filter_map(Field::get).map(|node| node.value).collect())
}

#[test]
fn set_swap_and_compare_exchange_keep_young_targets() {
    let values = write_young_into_old(|cx, cells| {
        cells[0].set(cx, Some(node(cx, 1)));
        assert!(cells[70].swap(cx, Some(node(cx, 0))).is_none());
        assert_eq!(cells[70].swap(cx, Some(node(cx, 2))).unwrap().value, 0);
        assert!(cells[199].compare_exchange(cx, None, Some(node(cx, 3))).unwrap().is_none());
        assert_eq!(cells[199].compare_exchange(cx, None, None).unwrap_err().unwrap().value, 3);
    });
    assert_eq!(values, [1, 2, 3]);
}

#[test]
fn fill_keeps_its_young_target() {
    let values = write_young_into_old(|cx, cells| {
        cx.fill(&cells[30..170], Some(node(cx, 8)));
        cx.fill(&cells[..0], None);
    });
    assert_eq!(values, [8; 140]);
}

#[test]
fn copy_keeps_young_targets_and_may_overlap_either_way() {
    let values = write_young_into_old(|cx, cells| {
        let outside: Vec<_> = (0..100).map(|value| Field::new(Some(node(cx, value)))).collect();
        cx.copy(&cells[..100], &outside);
        cx.copy(&cells[60..160], &cells[..100]);
        cx.copy(&cells[50..150], &cells[60..160]);
    });
    assert_eq!(values, (0..50).chain(0..100).chain(90..100).collect::<Vec<_>>());
}

#[test]
fn copy_refuses_ranges_of_different_lengths() {
    let message = panic_message(|| write_young_into_old(|cx, all| cx.copy(&all[..2], &all[..3])));
    assert!(message.contains("different lengths"), "{message}");
}

#[test]
fn fields_work_outside_the_heap() {
    let (gc, mut mutator) = start();
    let rooted = mutator.enter(|cx| cx.rooted(Box::new(Atomic::new(node(cx, 0)))));
    gc.collect(Collection::Background).unwrap();
    mutator.enter(|cx| {
        let local = Field::empty();
        local.set(cx, Some(node(cx, 1)));
        assert_eq!(rooted.get(cx).swap(cx, local.get().unwrap()).value, 0);
    });
    collect_every_way(&gc);
    assert_eq!(mutator.enter(|cx| rooted.get(cx).get().value), 1);
}

#[test]
fn a_lock_free_stack_loses_nothing() {
    let (gc, mut mutator) = start_with(builder().gen0_size(64 << 10));
    let top = mutator.enter(|cx| cx.root(cx.alloc(Field::<Node>::empty())));
    let push_all = || {
        let mut mutator = gc.attach();
        for value in 1..=5000 {
            mutator.enter(|cx| {
                let new = node(cx, value);
                while let Err(actual) = top.get(cx).compare_exchange(cx, new.next.get(), Some(new))
                {
                    new.next.set(cx, actual);
                }
            });
        }
    };
    thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(push_all)));
    assert!(gc.statistics().pauses().count() > 0);
    mutator.enter(|cx| {
        let nodes = std::iter::successors(top.get(cx).get(), |node| node.next.get());
        assert_eq!(nodes.map(|node| node.value).sum::<u64>(), 3 * 5000 * 5001 / 2);
    });
}

#[test]
fn scoped_threads_may_read_references() {
    let (_gc, mut mutator) = start();
    mutator.enter(|cx| {
        let first = node(cx, 1);
        first.next.set(cx, Some(node(cx, 2)));
        let read = move || first.next.get().unwrap();
        let second = thread::scope(|scope| scope.spawn(read).join().unwrap());
        assert!(Gc::ptr_eq(second, first.next.get().unwrap()));
    });
}
