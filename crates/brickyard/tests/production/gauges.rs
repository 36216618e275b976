//! What a monitor reads while collections run.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use brickyard::Collection;
use brickyard::raw::{RootVisitor, Roots};

use crate::harness::*;

#[test]
fn a_collection_does_not_hide_the_live_data_from_the_statistics() {
    let (gc, mut mutator) = start(manual());
    let _head = list(&mut mutator, 1000);
    tenure(&gc);
    let least = Arc::new(AtomicUsize::new(usize::MAX));
    let (seen, observer) = (least.clone(), gc.clone());
    let look = move |_: &mut RootVisitor| {
        let used = std::thread::scope(|scope| scope.spawn(|| observer.statistics()).join());
        seen.fetch_min(used.unwrap().used_bytes(), Relaxed);
    };
    // SAFETY: it lists no roots, and reading the statistics waits for no pause.
    let _roots = unsafe { Roots::callback(&gc, look) };
    gc.collect(Collection::Full).unwrap();
    assert_eq!(least.load(Relaxed), 1000 * NODE_BYTES);
}
