//! The census and paths from roots.

use std::any::type_name;
use std::mem::offset_of;

use brickyard::{Collection, Ephemeron, Error, Gc, RootKind, Weak};

use crate::support::{Node, collector, list, node};

#[test]
fn the_census_counts_what_is_reachable_whether_or_not_garbage_was_collected() {
    let gc = collector();
    let _kept = gc.attach().enter(|cx| {
        list(cx, 500);
        let ring = list(cx, 1000);
        ring.other.set(cx, Some(ring));
        (cx.root(ring), cx.root(ring), cx.root(cx.alloc_slice(&[0u8; 100_000])))
    });
    let census = gc.census().unwrap();
    let entries: Vec<_> = census
        .entries()
        .iter()
        .map(|entry| (entry.type_name(), entry.objects(), entry.bytes()))
        .collect();
    assert_eq!(entries, [("[u8]", 1, 100_016), (type_name::<Node>(), 1000, 24_000)]);
    assert!(census.to_prometheus().contains("brickyard_census_bytes{type=\"[u8]\"} 100016\n"));
    for collection in [Collection::Gen0, Collection::Background, Collection::Full] {
        gc.collect(collection).unwrap();
        assert_eq!(gc.census().unwrap(), census);
        assert_eq!(gc.heap_graph().unwrap().census(), census);
    }
}

#[test]
fn the_path_is_the_shortest_one_and_names_each_slot() {
    let gc = collector();
    let (_head, target) = gc.attach().enter(|cx| {
        let target = node(cx, None);
        let head = (0..10).fold(target, |next, _| node(cx, Some(next)));
        head.other.set(cx, Some(node(cx, Some(target))));
        (cx.root(head), cx.root(target))
    });
    gc.collect(Collection::Full).unwrap();
    let path = gc.path_to(&target).unwrap().unwrap();
    assert_eq!(path.root_kind(), RootKind::Handle);
    let offsets: Vec<_> = path.steps().iter().map(|step| step.next_offset()).collect();
    assert_eq!(offsets, [Some(offset_of!(Node, other)), Some(offset_of!(Node, next)), None]);
    assert_eq!(path.to_string().lines().count(), 4);
}

#[test]
fn the_root_that_names_the_target_is_no_path_but_a_second_root_is() {
    let gc = collector();
    let mut mutator = gc.attach();
    let target = mutator.enter(|cx| cx.root(node(cx, None)));
    assert_eq!(gc.path_to(&target), Ok(None));
    let _second = mutator.enter(|cx| cx.root(target.get(cx)));
    assert_eq!(gc.path_to(&target).unwrap().unwrap().steps().len(), 1);
}

#[test]
fn weak_references_hold_nothing_and_ephemerons_hold_values_while_keys_live() {
    let gc = collector();
    let (_weak, _entry, far_key, value) = gc.attach().enter(|cx| {
        let (key, value) = (node(cx, None), cx.alloc_str("value"));
        let entry = Ephemeron::<Node, Gc<str>>::new(cx, key, value);
        let far_key = node(cx, Some(node(cx, Some(key))));
        (cx.root(Weak::new(cx, value)), cx.root(entry), cx.root(far_key), cx.root(value))
    });
    let path = gc.path_to(&value).unwrap().unwrap();
    assert!(path.steps()[0].type_name().contains("Ephemeron"), "{path}");
    drop(far_key);
    assert_eq!(gc.path_to(&value), Ok(None));
    let graph = gc.heap_graph().unwrap();
    let weakness: Vec<_> =
        graph.nodes().flat_map(|node| node.edges()).map(|edge| edge.is_weak()).collect();
    assert_eq!(weakness, [true, true]);
    drop(value);
    assert_eq!(gc.census().unwrap().objects(), 2);
}

#[test]
fn inspection_from_inside_the_heap_or_with_a_foreign_root_is_refused() {
    let gc = collector();
    let mut mutator = gc.attach();
    let root = mutator.enter(|cx| cx.root(node(cx, None)));
    mutator.enter(|_| {
        assert_eq!(gc.census(), Err(Error::InsideHeap));
        assert_eq!(gc.path_to(&root), Err(Error::InsideHeap));
    });
    assert!(matches!(collector().path_to(&root), Err(Error::Invalid(_))));
}
