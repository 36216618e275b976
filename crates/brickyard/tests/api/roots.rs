//! Roots, rooted values and pins, also when they are leaked, late or mixed up.

use std::cell::RefCell;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, thread};

use brickyard::{Gc, Mutator, Pinned, Root, Rooted, Value, ValueRoot, Weak};

use crate::support::*;

/// One of each thing that keeps an object between entries.
struct Keepers {
    root: Root<u64>,
    value: ValueRoot,
    rooted: Rooted<Vec<Gc<'static, u64>>>,
}

fn keepers(mutator: &mut Mutator) -> Keepers {
    mutator.enter(|cx| {
        litter(cx);
        let (root, rooted) = (cx.root(cx.alloc(1_u64)), cx.rooted(vec![cx.alloc(3_u64)]));
        Keepers { root, value: cx.root_value(cx.alloc(2_u64).into()), rooted }
    })
}

fn assert_foreign(keepers: &mut Keepers, mutator: &mut Mutator) {
    let messages = [
        panic_message(|| mutator.enter(|cx| *keepers.root.get(cx))),
        panic_message(|| mutator.enter(|cx| keepers.root.set(cx, cx.alloc(0)))),
        panic_message(|| mutator.enter(|cx| keepers.value.get(cx).bits())),
        panic_message(|| mutator.enter(|cx| keepers.value.set(cx, Value::NULL))),
        panic_message(|| mutator.enter(|cx| keepers.rooted.get(cx).len())),
        panic_message(|| mutator.enter(|cx| keepers.rooted.get_mut(cx).clear())),
    ];
    assert_eq!(messages, ["this root belongs to another collector"; 6]);
}

#[test]
fn another_collector_refuses_a_root() {
    let ((_, mut owner), (_, mut other)) = (start(), start());
    assert_foreign(&mut keepers(&mut owner), &mut other);
    let pin = owner.enter(|cx| cx.pin(cx.alloc(0_u8)));
    assert!(
        panic_message(|| other.enter(|cx| *Pinned::get(&pin, cx))).contains("another collector")
    );
}

#[test]
fn the_successors_of_a_dropped_collector_refuse_its_roots() {
    let mut orphans = keepers(&mut start().1);
    for _ in 0..5 {
        assert_foreign(&mut orphans, &mut start().1);
    }
}

#[test]
fn roots_follow_their_objects_to_other_threads() {
    let (gc, mut mutator) = start();
    let Keepers { root, value, rooted } = keepers(&mut mutator);
    collect_every_way(&gc);
    let read = thread::spawn(move || {
        gc.attach().enter(|cx| {
            [*root.get(cx), *value.get(cx).downcast::<u64>().unwrap(), *rooted.get(cx)[0]]
        })
    });
    assert_eq!(read.join().unwrap(), [1, 2, 3]);
}

#[test]
fn an_object_lives_until_its_last_root_is_dropped_or_set() {
    let (gc, mut mutator) = start();
    let drops = Counter::default();
    let dropped = || {
        full(&gc);
        gc.run_finalizers();
        drops.get()
    };
    let root = mutator.enter(|cx| cx.root(cx.alloc(drops.on_drop())));
    let rooted = mutator.enter(|cx| cx.rooted(root.get(cx)));
    let clone = root.clone();
    drop(root);
    assert_eq!(dropped(), 0);
    mutator.enter(|cx| clone.set(cx, cx.alloc(drops.on_drop())));
    assert_eq!(dropped(), 0);
    drop(rooted);
    assert_eq!(dropped(), 1);
    drop(clone);
    assert_eq!(dropped(), 2);
}

#[test]
fn forgetting_a_guard_only_leaks() {
    let (gc, mut mutator) = start();
    let weak = mutator.enter(|cx| {
        litter(cx);
        let nodes = [0, 1, 2, 3].map(|value| node(cx, value));
        mem::forget((cx.root(nodes[0]), cx.root_value(nodes[1].into())));
        mem::forget((cx.rooted(vec![nodes[2]]), cx.pin(nodes[3])));
        cx.root(cx.alloc(nodes.map(|node| Weak::new(cx, node))))
    });
    mem::forget(mutator);
    collect_every_way(&gc);
    let values = gc.attach().enter(|cx| weak.get(cx).map(|weak| weak.get(cx).unwrap().value));
    assert_eq!(values, [0, 1, 2, 3]);
}

#[test]
fn roots_and_mutators_may_be_dropped_by_a_thread_local() {
    thread_local!(static KEPT: RefCell<Option<(Mutator, Keepers, CountsDrop)>> = const { RefCell::new(None) });
    let drops = Counter::default();
    let marker = drops.on_drop();
    let thread = thread::spawn(|| {
        let mut mutator = start().1;
        let keepers = keepers(&mut mutator);
        // The mutator is the collector's last handle, and goes before the roots.
        KEPT.set(Some((mutator, keepers, marker)));
    });
    thread.join().unwrap();
    assert_eq!(drops.get(), 1);
}

#[test]
fn a_recursive_evaluator_collects_in_mid_recursion() {
    /// Sums the numbers down from `n`, and throws the one that equals `poison`.
    fn sum(mutator: &mut Mutator, n: u64, poison: u64) -> Result<Root<u64>, Root<u64>> {
        let own = mutator.enter(|cx| {
            litter(cx);
            cx.root(cx.alloc(n))
        });
        if n.is_multiple_of(50) {
            full(&mutator.collector());
        }
        match n {
            _ if n == poison => Err(own),
            0 => Ok(own),
            _ => {
                let rest = sum(mutator, n - 1, poison)?;
                Ok(mutator.enter(|cx| cx.root(cx.alloc(*own.get(cx) + *rest.get(cx)))))
            }
        }
    }

    let (_gc, mut mutator) = start();
    let (total, thrown) = (sum(&mut mutator, 200, 999), sum(&mut mutator, 200, 17));
    let read = mutator.enter(|cx| (*total.unwrap().get(cx), *thrown.unwrap_err().get(cx)));
    assert_eq!(read, (20_100, 17));
}

#[test]
fn a_rooted_stack_changes_freely_between_collections() {
    let (gc, mut mutator) = start_with(builder().gen0_size(64 << 10));
    let mut stack = mutator.enter(|cx| cx.rooted(Vec::<Value>::new()));
    for n in 0..2000 {
        mutator.enter(|cx| {
            litter(cx);
            let stack = stack.get_mut(cx);
            stack.pop();
            stack.extend([node(cx, n).into(), Value::from(0)]);
        });
    }
    assert!(gc.statistics().pauses().count() > 1);
    mutator.enter(|cx| {
        let nodes = stack.get(cx).iter().filter_map(|value| value.downcast::<Node>());
        assert!(nodes.map(|node| node.value).eq(0..2000));
    });
}

#[test]
fn an_object_stays_in_place_until_its_last_pin_goes() {
    let (gc, mut mutator) = start();
    let (first, weak) = mutator.enter(|cx| {
        litter(cx);
        let text = cx.alloc_str("pinned");
        (cx.pin(text), cx.root(Weak::new(cx, text)))
    });
    let address = Pinned::as_ptr(&first).addr();
    let pin_again = || gc.attach().enter(|cx| cx.pin(Pinned::get(&first, cx)));
    let second = thread::scope(|scope| scope.spawn(pin_again).join().unwrap());
    drop(first);
    collect_every_way(&gc);
    let mut find = || mutator.enter(|cx| weak.get(cx).get(cx).map(|text| Gc::as_ptr(text).addr()));
    assert_eq!((find(), &*second), (Some(address), "pinned"));
    drop(second);
    full(&gc);
    assert_eq!(find(), None);
}

#[test]
fn a_pin_outlives_every_other_handle_to_its_collector() {
    let drops = Counter::default();
    let buffer = start().1.enter(|cx| {
        cx.alloc(drops.on_drop());
        cx.pin(cx.alloc_array(4, |_| AtomicU8::new(1)))
    });
    buffer[3].store(7, Relaxed);
    assert_eq!(
        (buffer.clone().iter().map(|byte| byte.load(Relaxed)).sum::<u8>(), drops.get()),
        (10, 0)
    );
    drop(buffer);
    assert_eq!(drops.get(), 1);
}

#[test]
fn collections_go_on_after_a_mutator_unwinds() {
    let (gc, mut mutator) = start();
    let kept = keepers(&mut mutator);
    assert_eq!(panic_message(|| mutator.enter(|_| panic!("unwinding"))), "unwinding");
    collect_every_way(&gc);
    assert_eq!(mutator.enter(|cx| *kept.root.get(cx)), 1);
}
