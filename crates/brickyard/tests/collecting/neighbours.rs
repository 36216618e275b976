//! Graphs of alike objects that lie together, which two workers may both scan.

use brickyard::Collection::{Background, Full, Gen0, Gen1};
use brickyard::{Field, Gc, Statistics, Trace};

use crate::harness::*;

const VERTICES: usize = 30_000;
const STARTS: usize = 64;

#[derive(Trace)]
struct Vertex<'gc, const EDGES: usize, const PADDING: usize> {
    number: usize,
    edges: [Field<'gc, Vertex<'gc, EDGES, PADDING>>; EDGES],
    padding: [u64; PADDING],
}

/// Each vertex's edges. Most lead a little way in either direction, so that paths meet and go round.
fn edges<const EDGES: usize>() -> Vec<[Option<usize>; EDGES]> {
    let mut random = random_below(1 << 30);
    let mut edge = |from: usize, index: usize| match random() % 200 {
        0 => Some(random() % VERTICES),
        1..60 if index != 0 => None,
        _ if index == 0 => Some((from + VERTICES - 1 - random() % 2) % VERTICES),
        _ => Some((from + VERTICES - 20 + random() % 30) % VERTICES),
    };
    (0..VERTICES).map(|from| std::array::from_fn(|index| edge(from, index))).collect()
}

fn is_marked_exactly_and_stays_whole<const EDGES: usize, const PADDING: usize>() {
    let edges = edges::<EDGES>();
    let starts = || (0..STARTS).map(|start| start * VERTICES / STARTS);
    for collections in [[Gen0, Gen1, Background], [Full, Background, Full]] {
        let (gc, mut mutator) = start(manual());
        let roots: Vec<_> = mutator.enter(|cx| {
            let vertex = |number| {
                let edges = std::array::from_fn(|_| Field::empty());
                cx.alloc(Vertex::<EDGES, PADDING> { number, edges, padding: [0; PADDING] })
            };
            let vertices: Vec<_> = (0..VERTICES).map(vertex).collect();
            for (vertex, targets) in vertices.iter().zip(&edges) {
                for (edge, target) in vertex.edges.iter().zip(targets) {
                    edge.set(cx, target.map(|target| vertices[target]));
                }
            }
            starts().map(|start| cx.root(vertices[start])).collect()
        });
        for collection in collections {
            let marked = cost(&gc, collection, Statistics::marked_objects);
            gc.wait_for_background().unwrap();
            let reachable = mutator.enter(|cx| {
                let mut seen: Vec<Option<Gc<_>>> = vec![None; VERTICES];
                let mut stack: Vec<_> = roots.iter().map(|root| root.get(cx)).collect();
                while let Some(vertex) = stack.pop() {
                    if let Some(earlier) = seen[vertex.number].replace(vertex) {
                        assert_eq!(Gc::as_ptr(earlier), Gc::as_ptr(vertex));
                        continue;
                    }
                    let targets = vertex.edges.each_ref().map(Field::get);
                    assert_eq!(targets.map(|to| Some(to?.number)), edges[vertex.number]);
                    stack.extend(targets.into_iter().flatten());
                }
                seen.iter().flatten().count()
            });
            assert!((VERTICES / 8..VERTICES).contains(&reachable), "{reachable} are reachable");
            if collection != Background {
                assert_eq!(marked, reachable as u64, "in {collection:?}");
            }
        }
    }
}

#[test]
fn graphs_with_any_number_of_edges_are_marked_exactly() {
    is_marked_exactly_and_stays_whole::<1, 0>();
    is_marked_exactly_and_stays_whole::<2, 1>();
    is_marked_exactly_and_stays_whole::<3, 0>();
    is_marked_exactly_and_stays_whole::<4, 3>();
    is_marked_exactly_and_stays_whole::<5, 0>();
}

#[test]
fn vertices_about_as_large_as_a_word_of_marks_covers_are_marked_exactly() {
    is_marked_exactly_and_stays_whole::<2, 59>();
    is_marked_exactly_and_stays_whole::<2, 60>();
    is_marked_exactly_and_stays_whole::<2, 61>();
}
