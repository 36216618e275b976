//! Inspection of what only the raw interface makes.

use brickyard::RootKind;
use brickyard::raw::{self, Object, Scan, Word};

use crate::support::Runtime;

#[test]
fn immortal_and_conservative_objects_lead_to_what_they_hold() {
    let runtime = Runtime::precise();
    let header = runtime.cell.header();
    let image = Box::leak(Box::new([header, 0, 0, header, 0, 0])).as_mut_ptr().cast::<u8>();
    unsafe {
        raw::add_segment(&runtime.gc, image, 48).unwrap();
        let [first, second] = [8, 32].map(|offset| Object::from_ptr(image.add(offset)).unwrap());
        // Far enough in to be beyond the first piece that is scanned.
        let block = runtime.mutator.alloc_untyped(100_000, Scan::Conservative).unwrap();
        runtime.mutator.store(first.slot(0), block.into());
        let cell = runtime.cell(7);
        runtime.mutator.store(block.slot(12_000), Word::from_ptr(cell.as_ptr().add(8)));
        runtime.mutator.store(cell.slot(0), second.into());
    }
    let graph = runtime.mutator.outside(|| runtime.gc.heap_graph()).unwrap().unwrap();
    assert_eq!((graph.nodes().len(), graph.census().get("cell").unwrap().objects()), (4, 3));
    let offsets_from = |mut node| {
        let steps = std::iter::from_fn(|| {
            let edge = graph.node(node)?.edges().next()?;
            node = edge.target();
            Some(edge.offset())
        });
        steps.collect::<Vec<_>>()
    };
    let roots: Vec<_> = graph.roots().map(|(kind, node)| (kind, offsets_from(node))).collect();
    assert_eq!(roots, [(RootKind::Immortal, vec![0, 96_000, 0]), (RootKind::Immortal, vec![])]);
}
