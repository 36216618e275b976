//! When the last handle has been dropped, the collector has ended.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use brickyard::Collection::Full;
use brickyard::{Collector, Mutator, Opaque, Root, raw};

use crate::harness::process::{eventually, isolated, own_threads};
use crate::harness::*;

/// A live value that holds a count of the returned token until it is dropped.
fn witness(mutator: &mut Mutator) -> (Arc<()>, Root<Opaque<Arc<()>>>) {
    let token = Arc::new(());
    let root = mutator.enter(|cx| cx.root(cx.alloc(Opaque(token.clone()))));
    (token, root)
}

/// Long enough for a drop that does not wait to be caught at it.
fn linger() {
    thread::sleep(Duration::from_millis(50));
}

#[test]
fn the_last_drop_waits_for_the_running_finalizer_and_for_nothing_else() {
    isolated(|| {
        let (gc, mut mutator) = start(manual());
        let ((token, _root), ended) = (witness(&mut mutator), Arc::new(AtomicUsize::new(0)));
        let (begin, begun) = mpsc::channel();
        for _ in 0..1000 {
            let (begin, ended) = (begin.clone(), ended.clone());
            mutator.enter(|cx| {
                cx.add_finalizer(cx.alloc(7_u64), move |mutator, object| {
                    // A handle that a finalizer makes for its own use does not put the end off.
                    let gc = mutator.collector();
                    begin.send(()).unwrap();
                    linger();
                    gc.collect(Full).unwrap();
                    assert_eq!(mutator.enter(|cx| *object.get(cx)), 7);
                    ended.fetch_add(1, SeqCst);
                });
            });
        }
        gc.collect(Full).unwrap();
        begun.recv().unwrap();
        drop((gc, mutator));
        assert_eq!(own_threads().len(), 0);
        assert_eq!((Arc::strong_count(&token), Arc::strong_count(&ended)), (1, 1));
        assert_eq!(ended.load(SeqCst), 1 + begun.try_iter().count());
        assert!(ended.load(SeqCst) < 1000);
    });
}

#[test]
fn a_handle_that_a_finalizer_gives_away_keeps_the_collector() {
    let (gc, mut mutator) = start(manual());
    let (token, _root) = witness(&mut mutator);
    let (give, given) = mpsc::channel();
    mutator.enter(|cx| {
        cx.add_finalizer(cx.alloc(1_u64), move |mutator, _| {
            give.send(mutator.collector()).unwrap();
            linger();
        });
    });
    gc.collect(Full).unwrap();
    let kept: Collector = given.recv().unwrap();
    drop((gc, mutator));
    let mut mutator = kept.attach();
    let head = list(&mut mutator, 1000);
    kept.collect(Full).unwrap();
    assert_list(&mut mutator, &head, 1000);
    assert_eq!(Arc::strong_count(&token), 2);
    drop((kept, mutator));
    assert_eq!(Arc::strong_count(&token), 1);
}

#[test]
fn a_finalizer_or_a_drop_may_hold_the_last_handle() {
    struct Waits(Mutex<mpsc::Receiver<Collector>>);
    impl Drop for Waits {
        fn drop(&mut self) {
            drop(self.0.get_mut().unwrap().recv());
        }
    }
    isolated(|| {
        for in_finalizer in [true, false] {
            let (gc, mut mutator) = start(manual());
            let ((token, _root), (give, given)) = (witness(&mut mutator), mpsc::channel());
            let (waits, (begin, begun)) = (Waits(Mutex::new(given)), mpsc::channel::<()>());
            let both = (begin, waits);
            mutator.enter(|cx| match in_finalizer {
                true => cx.add_finalizer(cx.alloc(1_u64), move |_, _| drop(both)),
                false => _ = cx.alloc(Opaque(both)),
            });
            gc.collect(Full).unwrap();
            begun.recv().unwrap_err();
            drop(mutator);
            give.send(gc).unwrap();
            eventually("it ends", || Arc::strong_count(&token) == 1 && own_threads().is_empty());
        }
    });
}

#[test]
fn the_listener_and_the_threads_are_gone_even_in_mid_cycle() {
    isolated(|| {
        for _ in 0..20 {
            let (gc, mut mutator) = start(Collector::builder().heaps(4));
            let ((token, _root), _kept) = (witness(&mut mutator), list(&mut mutator, 30_000));
            let held = token.clone();
            raw::set_pause_listener(&gc, move |_| _ = &held);
            gc.collect(brickyard::Collection::Background).unwrap();
            drop((gc, mutator));
            assert_eq!((Arc::strong_count(&token), own_threads().len()), (1, 0));
        }
    });
}
