//! Inspection takes little memory beside the heap. It counts allocations, so it is alone in its process.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use brickyard::{Collector, Cx, Gc, Trace};

struct Counting;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the system's allocator asks no more of a caller than this trait does.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `alloc` had it from the system's allocator.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn peak_of<R>(work: impl FnOnce() -> R) -> usize {
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    work();
    PEAK.load(Relaxed) - before
}

#[derive(Trace)]
struct Tree<'gc>([Option<Gc<'gc, Tree<'gc>>>; 2]);

/// Also gives its last leaf.
fn tree<'gc>(cx: Cx<'gc>, depth: u32) -> [Gc<'gc, Tree<'gc>>; 2] {
    if depth == 0 {
        return [cx.alloc(Tree([None; 2])); 2];
    }
    let ([left, _], [right, last]) = (tree(cx, depth - 1), tree(cx, depth - 1));
    [cx.alloc(Tree([Some(left), Some(right)])), last]
}

#[test]
fn each_query_takes_a_small_share_of_the_heaps_size() {
    let gc = Collector::builder().heaps(2).heap_limit(128 << 20).build().unwrap();
    let [_tree, leaf] = gc.attach().enter(|cx| tree(cx, 19).map(|object| cx.root(object)));
    let (heap, file) = (gc.census().unwrap().bytes(), tempfile::tempfile().unwrap());
    assert_eq!(heap, 24 * ((1 << 20) - 1));
    // A list that doubles counts three times over here, as nothing is grown in place.
    for (query, most_percent, bytes) in [
        ("census", 1, peak_of(|| gc.census().unwrap())),
        ("snapshot", 1, peak_of(|| brickyard_observe::stream_snapshot(&gc, &file).unwrap())),
        ("path", 8, peak_of(|| assert_eq!(gc.path_to(&leaf).unwrap().unwrap().steps().len(), 20))),
        ("graph", 30, peak_of(|| gc.heap_graph().unwrap())),
    ] {
        assert!(bytes <= heap * most_percent / 100, "{query} took {bytes} bytes beside {heap}");
    }
}
