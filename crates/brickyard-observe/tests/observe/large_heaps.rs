//! Inspection of heaps that fill the workers' stacks, compared with a plain search of a model.

use std::collections::VecDeque;

use brickyard::{Collection, Ephemeron, Field, Gc, Trace};
use brickyard_observe::{stream_snapshot, write_snapshot};

use crate::support::{Node, collector, node};

#[derive(Trace)]
struct Vertex<'gc>(Gc<'gc, [Field<'gc, Vertex<'gc>>]>);

/// For each vertex, what each of its slots refers to.
type Model = Vec<Vec<Option<usize>>>;

fn distances(model: &Model) -> Vec<Option<usize>> {
    let (mut distances, mut queue) = (vec![None; model.len()], VecDeque::from([(0, 0)]));
    while let Some((vertex, distance)) = queue.pop_front() {
        if distances[vertex].is_none() {
            distances[vertex] = Some(distance);
            queue.extend(model[vertex].iter().flatten().map(|next| (*next, distance + 1)));
        }
    }
    distances
}

#[test]
fn a_random_graph_has_the_census_edges_and_paths_of_its_model() {
    const VERTICES: usize = 60_000;
    let mut random = fastrand::Rng::with_seed(1);
    let model: Model = (0..VERTICES)
        .map(|vertex| {
            let slots = if vertex % 20_000 == 0 { 20_000 } else { random.usize(0..6) };
            (0..slots).map(|_| Some(random.usize(..VERTICES)).filter(|_| random.bool())).collect()
        })
        .collect();
    let distances = distances(&model);
    let reached = || (0..VERTICES).filter(|vertex| distances[*vertex].is_some());
    let farthest = reached().max_by_key(|vertex| distances[*vertex]).unwrap();

    let gc = collector();
    let (_first, target) = gc.attach().enter(|cx| {
        let arrays: Vec<_> =
            model.iter().map(|vertex| cx.alloc_array(vertex.len(), |_| Field::empty())).collect();
        let vertices: Vec<_> = arrays.iter().map(|array| cx.alloc(Vertex(*array))).collect();
        for (array, targets) in arrays.iter().zip(&model) {
            for (slot, target) in array.iter().zip(targets) {
                slot.set(cx, target.map(|target| vertices[target]));
            }
        }
        (cx.root(vertices[0]), cx.root(vertices[farthest]))
    });
    // An edge is known by its slot and by the sizes of the arrays at its two ends.
    let size = |vertex: usize| 16 + 8 * model[vertex].len();
    let edges_of = |from: usize| {
        let slots = model[from].iter().enumerate();
        slots.filter_map(move |(slot, to)| Some((size(from), 8 + 8 * slot, size((*to)?))))
    };
    let mut expected: Vec<_> = reached().flat_map(edges_of).collect();
    expected.sort_unstable();

    for collection in [Collection::Gen0, Collection::Background, Collection::Full] {
        let census = gc.census().unwrap();
        assert_eq!(census.objects(), 2 * reached().count());
        assert_eq!(census.bytes(), reached().map(|vertex| 16 + size(vertex)).sum::<usize>());

        let graph = gc.heap_graph().unwrap();
        let behind = |vertex| graph.node(graph.node(vertex)?.edges().next()?.target());
        let mut found = Vec::new();
        for array in graph.nodes().filter(|node| node.type_name().starts_with('[')) {
            let edges = array.edges().map(|edge| (edge.offset(), behind(edge.target()).unwrap()));
            found.extend(edges.map(|(offset, to)| (array.size(), offset, to.size())));
        }
        found.sort_unstable();
        assert!(found == expected && graph.node(census.objects()).is_none());

        let path = gc.path_to(&target).unwrap().unwrap();
        assert_eq!(path.steps().len(), 2 * distances[farthest].unwrap() + 1);
        let slots =
            path.steps().iter().skip(1).step_by(2).map(|it| it.next_offset().unwrap() / 8 - 1);
        assert_eq!(slots.fold(0, |vertex, slot| model[vertex][slot].unwrap()), farthest);
        gc.collect(collection).unwrap();
    }
}

#[test]
fn combs_that_overflow_any_stack_are_counted_exactly_and_leave_no_marks() {
    let gc = crate::support::builder().verify(true).build().unwrap();
    let _kept = gc.attach().enter(|cx| {
        // Whichever slot is followed first, one of them leaves a tooth on the stack at each step.
        [false, true].map(|is_mirrored| {
            cx.root((0..150_000).fold(node(cx, None), |rest, _| {
                let [first, second] =
                    [[rest, node(cx, None)], [node(cx, None), rest]][usize::from(is_mirrored)];
                let spine = node(cx, Some(first));
                spine.other.set(cx, Some(second));
                spine
            }))
        })
    });
    assert_eq!(gc.census().unwrap().objects(), 2 * 300_001);
    let (mut copied, file) = (Vec::new(), tempfile::NamedTempFile::new().unwrap());
    let graph = gc.heap_graph().unwrap();
    assert_eq!(graph.nodes().map(|node| node.edges().len()).sum::<usize>(), 2 * 300_000);
    write_snapshot(&graph, &mut copied).unwrap();
    stream_snapshot(&gc, file.as_file()).unwrap();
    assert!(std::fs::read(file.path()).unwrap() == copied);
    gc.collect(Collection::Full).unwrap();
    assert_eq!(gc.census().unwrap().objects(), 2 * 300_001);
}

#[test]
fn a_chain_of_ephemerons_is_followed_in_either_order() {
    const LINKS: usize = 20_000;
    for is_reversed in [false, true] {
        let gc = collector();
        let (_entries, first, last) = gc.attach().enter(|cx| {
            let keys: Vec<_> = (0..=LINKS).map(|_| node(cx, None)).collect();
            let link = |pair: &[_]| Ephemeron::<Node, Gc<Node>>::new(cx, pair[0], pair[1]);
            let mut entries: Vec<_> = keys.windows(2).map(link).collect();
            if is_reversed {
                entries.reverse();
            }
            let entries = cx.root(cx.alloc_slice(&entries));
            (entries, cx.root(node(cx, Some(node(cx, Some(keys[0]))))), cx.root(keys[LINKS]))
        });
        assert_eq!(gc.census().unwrap().objects(), 2 * LINKS + 4);
        let path = gc.path_to(&last).unwrap().unwrap();
        assert!(path.steps().len() == 3 && path.steps()[1].type_name().contains("Ephemeron"));
        drop(first);
        assert_eq!(gc.census().unwrap().objects(), LINKS + 2);
        assert_eq!(gc.path_to(&last), Ok(None));
    }
}
