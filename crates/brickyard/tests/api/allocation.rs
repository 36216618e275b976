//! Objects of every shape, and allocation that fails.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use brickyard::raw::fast_paths::HEADER_SIZE;
use brickyard::{Collection, Error, Field, Gc, Headed, OutOfMemory, Trace};

use crate::support::*;

#[test]
fn a_string_a_slice_and_a_headed_array_are_one_object_each() {
    let (gc, mut mutator) = start();
    let roots = mutator.enter(|cx| {
        litter(cx);
        let headed = cx.alloc_headed((7_u8, 9_u32), 3, |index| index as u16);
        (cx.root(cx.alloc_str("héllo")), cx.root(cx.alloc_slice(&[1_u64, 2])), cx.root(headed))
    });
    gc.collect(Collection::Gen0).unwrap();
    assert_eq!(gc.statistics().marked_objects(), 3);
    collect_every_way(&gc);
    mutator.enter(|cx| {
        assert_eq!(&*roots.0.get(cx), "héllo");
        assert_eq!(*roots.1.get(cx), [1, 2]);
        let headed = roots.2.get(cx);
        assert_eq!((headed.head, &headed.items), ((7, 9), &[0, 1, 2][..]));
    });
}

#[test]
fn references_in_a_head_and_in_its_items_survive() {
    let (gc, mut mutator) = start();
    let (both, bytes) = mutator.enter(|cx| {
        litter(cx);
        let both = cx.alloc_headed(node(cx, 99), 50, |index| (1_u8, node(cx, index as u64)));
        (cx.root(both), cx.root(cx.alloc_headed(Ok::<_, u8>(node(cx, 5)), 3, |_| 0xff_u8)))
    });
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let (both, bytes) = (both.get(cx), bytes.get(cx));
        assert_eq!(both.head.value, 99);
        assert!(both.items.iter().map(|item| item.1.value).eq(0..50));
        assert_eq!((bytes.head.unwrap().value, &bytes.items), (5, &[0xff; 3][..]));
    });
}

#[test]
fn a_panicking_initialiser_drops_its_items_and_leaves_a_valid_heap() {
    for len in [10, 100_000] {
        let (gc, mut mutator) = start();
        let drops = Counter::default();
        let mut kept = None;
        let message = panic_message(|| {
            mutator.enter(|cx| {
                cx.alloc_headed(drops.on_drop(), len, |index| {
                    kept = Some(cx.root(node(cx, index as u64)));
                    assert!(index < 6, "ran short");
                    (node(cx, 0), drops.on_drop())
                });
            })
        });
        assert_eq!((message.as_str(), drops.get()), ("ran short", 7));
        collect_every_way(&gc);
        assert_eq!(gc.run_finalizers(), 0);
        assert_eq!(mutator.enter(|cx| kept.unwrap().get(cx).value), 6);
    }
}

#[test]
fn alignment_holds_across_collections() {
    macro_rules! check {
        ($align:literal) => {{
            #[derive(Trace)]
            #[repr(align($align))]
            struct Aligned<'gc>(Gc<'gc, Node<'gc>>);

            let (gc, mut mutator) = start();
            let (one, many, headed) = mutator.enter(|cx| {
                litter(cx);
                let item = |index| Aligned(node(cx, index as u64));
                let headed = cx.root(cx.alloc_headed(item(8), 3, |_| 1_u8));
                (cx.root(cx.alloc(item(7))), cx.root(cx.alloc_array(3, item)), headed)
            });
            collect_every_way(&gc);
            mutator.enter(|cx| {
                let (one, many, headed) = (one.get(cx), many.get(cx), headed.get(cx));
                for (item, value) in [(&*one, 7), (&many[2], 2), (&headed.head, 8)] {
                    assert_eq!(
                        (std::ptr::from_ref(item).addr() % $align, item.0.value),
                        (0, value)
                    );
                }
            });
        }};
    }
    check!(16);
    check!(64);
    check!(4096);
}

#[test]
fn the_padding_of_an_aligned_head_covers_no_other_object() {
    #[derive(Trace)]
    #[repr(align(64))]
    struct Aligned(CountsDrop);

    let (gc, mut mutator) = start();
    let drops = Counter::default();
    let lengths = (0..40).chain([5000, 40_000]).flat_map(|len| [len; 4]).collect::<Vec<_>>();
    let all = mutator.enter(|cx| {
        let item = |index| (node(cx, index as u64), drops.on_drop());
        let headed = |&len| cx.root(cx.alloc_headed(Aligned(drops.on_drop()), len, item));
        lengths.iter().map(headed).collect::<Vec<_>>()
    });
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let mut all: Vec<_> = all.iter().map(|one| Gc::as_ref(one.get(cx))).collect();
        let start = |one: &Headed<_, _>| std::ptr::from_ref(one).addr();
        all.sort_by_key(|&one| start(one));
        for pair in all.windows(2) {
            assert!(start(pair[0]) + size_of_val(pair[0]) <= start(pair[1]) - HEADER_SIZE);
        }
        for one in all {
            assert!(one.items.iter().zip(0..).all(|(item, index)| item.0.value == index));
        }
    });
    drop(all);
    full(&gc);
    gc.run_finalizers();
    assert_eq!(drops.get(), lengths.iter().map(|len| 1 + len).sum::<usize>());
}

#[test]
fn empty_objects_keep_distinct_identities() {
    let (gc, mut mutator) = start();
    let all = mutator.enter(|cx| {
        cx.root(cx.alloc_array(12, |index| match index % 4 {
            0 => Gc::erase(cx.alloc(())),
            1 => Gc::erase(cx.alloc_str("")),
            2 => Gc::erase(cx.alloc_slice::<u64>(&[])),
            _ => Gc::erase(cx.alloc_array(1000, |_| ())),
        }))
    });
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let all = all.get(cx);
        for &one in all.iter() {
            assert_eq!(all.iter().filter(|&&other| Gc::ptr_eq(one, other)).count(), 1);
        }
        assert_eq!(all[3].downcast::<[()]>().unwrap().len(), 1000);
    });
}

#[test]
fn fixed_objects_stay_put_while_their_targets_move() {
    let (gc, mut mutator) = start();
    let (one, many, addresses) = mutator.enter(|cx| {
        litter(cx);
        let one = cx.alloc_fixed(node(cx, 1));
        let many = cx.alloc_fixed_array(4, |index| node(cx, index as u64));
        (cx.root(one), cx.root(many), (Gc::as_ptr(one).addr(), Gc::as_ptr(many).addr()))
    });
    collect_every_way(&gc);
    mutator.enter(|cx| {
        let (one, many) = (one.get(cx), many.get(cx));
        assert_eq!((Gc::as_ptr(one).addr(), Gc::as_ptr(many).addr()), addresses);
        assert_eq!((one.value, many[3].value), (1, 3));
    });
}

#[test]
fn zeroed_arrays_are_zero_even_in_reused_memory() {
    let (gc, mut mutator) = start();
    for len in [0, 5, 3000, 300_000] {
        mutator.enter(|cx| _ = cx.alloc_array(len, |_| u64::MAX));
        full(&gc);
        let numbers = mutator.alloc_zeroed::<AtomicU64>(len).unwrap();
        let fields = mutator.alloc_zeroed::<Field<Node>>(len).unwrap();
        mutator.enter(|cx| {
            assert_eq!(numbers.get(cx).iter().filter(|n| n.load(Relaxed) == 0).count(), len);
            assert_eq!(fields.get(cx).iter().filter(|field| field.get().is_none()).count(), len);
            assert!(Gc::erase(fields.get(cx)).downcast::<[Field<Node>]>().is_some());
        });
    }
}

#[test]
fn absurd_lengths_are_out_of_memory() {
    let (_gc, mut mutator) = start();
    assert_eq!(size_of::<Result<Gc<u8>, OutOfMemory>>(), 8);
    for len in [usize::MAX, usize::MAX / 8, 1 << 40] {
        assert_eq!(mutator.alloc_zeroed::<u64>(len).err(), Some(OutOfMemory));
        mutator.enter(|cx| assert_eq!(cx.try_alloc_array(len, |_| 0_u64).err(), Some(OutOfMemory)));
    }
    let message = panic_message(|| mutator.enter(|cx| cx.alloc_array(usize::MAX, |_| 0_u8).len()));
    assert!(message.starts_with("out of memory"), "{message}");
}

#[test]
fn allocation_works_again_after_making_room() {
    let (gc, mut mutator) = start_with(builder().heap_limit(16 << 20));
    let fill = |mutator: &mut brickyard::Mutator| {
        mutator.enter(|cx| {
            let blocks = std::iter::from_fn(|| cx.try_alloc_slice(&[1_u8; 10_000]).ok());
            blocks.map(|block| cx.root(block)).collect::<Vec<_>>()
        })
    };
    let blocks = fill(&mut mutator);
    assert!(blocks.len() > 800, "only {} blocks fit", blocks.len());
    assert_eq!(gc.make_room(8 << 20), Err(Error::OutOfMemory));
    drop(blocks);
    gc.make_room(8 << 20).unwrap();
    assert!(fill(&mut mutator).len() > 800);
}

#[test]
fn waiting_for_a_collection_from_inside_is_an_error() {
    let (gc, mut mutator) = start();
    mutator.enter(|_| assert_eq!(gc.collect(Collection::Full), Err(Error::InsideHeap)));
}

#[test]
fn work_is_retried_until_it_fits_or_plainly_cannot() {
    let (_gc, mut mutator) = start_with(builder().heap_limit(16 << 20).verify(false));
    let mut attempts = 0;
    let mut build = |kibibytes: usize| {
        mutator.enter_retrying(|cx| {
            attempts += 1;
            let pieces: Result<Vec<_>, _> =
                (0..kibibytes).map(|_| cx.try_alloc([0_u8; 1016])).collect();
            Ok(cx.root(cx.try_alloc_slice(&pieces?)?))
        })
    };
    for _ in 0..4 {
        // It is old by the time that it dies, and the next does not fit beside it.
        let held = build(9 << 10).unwrap();
        assert_eq!(build(9 << 10).err(), Some(OutOfMemory));
        drop(held);
    }
    assert!(attempts > 8, "{attempts} attempts");
}
