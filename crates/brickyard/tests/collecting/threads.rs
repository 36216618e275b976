//! Threads that race, nest, belong to someone else's pool, or panic.

use std::cell::Cell;
use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use brickyard::Collection::{Background, Full, Gen0, Gen1};
use brickyard::{Error, Rootable, Trace, Tracer};

use crate::harness::process::{forbid_core_dumps, in_child, isolated};
use crate::harness::*;

#[test]
fn racing_requests_all_return_while_a_thread_attaches_and_detaches() {
    isolated(|| {
        let (gc, mut mutator) = start(manual());
        let head = list(&mut mutator, 1000);
        let mut kept = Vec::new();
        thread::scope(|scope| {
            let requesters = [[Gen0, Full], [Gen1, Background]].map(|collections| {
                let gc = &gc;
                scope.spawn(move || (0..100).try_for_each(|i| gc.collect(collections[i % 2])))
            });
            while kept.len() < 100 || !requesters.iter().all(|thread| thread.is_finished()) {
                kept.truncate(200);
                kept.push(list(&mut gc.attach(), 10));
            }
            assert_eq!(requesters.map(|thread| thread.join().unwrap()), [Ok(()), Ok(())]);
        });
        assert_list(&mut mutator, &head, 1000);
        kept.iter().for_each(|short| assert_list(&mut mutator, short, 10));
        assert!(gc.statistics().pauses().count() >= 100);
    });
}

#[test]
fn no_job_of_the_embedders_pool_runs_inside_a_pause() {
    isolated(|| {
        thread_local!(static COLLECTING: Cell<bool> = const { Cell::new(false) });
        let (gc, mut mutator) = start(manual().verify(false));
        // Enough to be worth waking the collector's own pool for.
        let lists: Vec<_> = (0..8).map(|_| list(&mut mutator, 25_000)).collect();
        let (done, nested) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let job = || {
            nested.fetch_add(usize::from(COLLECTING.replace(true)), Ordering::Relaxed);
            churn(&mut gc.attach(), 64 * KIB);
            gc.collect(Full).unwrap();
            COLLECTING.set(false);
            done.fetch_add(1, Ordering::Relaxed);
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        pool.scope(|scope| (0..12).for_each(|_| scope.spawn(|_| job())));

        assert_eq!((done.into_inner(), nested.into_inner()), (12, 0));
        lists.iter().for_each(|head| assert_list(&mut mutator, head, 25_000));
    });
}

#[test]
fn entering_twice_on_one_thread_does_not_deadlock_with_a_waiting_pause() {
    isolated(|| {
        let (gc, mut outer) = start(manual());
        let head = thread::scope(|scope| {
            outer.enter(|cx| {
                scope.spawn(|| gc.collect(Full).unwrap());
                while !cx.should_yield() {
                    thread::yield_now();
                }
                assert_eq!(gc.collect(Gen0), Err(Error::InsideHeap));
                list(&mut gc.attach(), 5000)
            })
        });
        assert_eq!(gc.statistics().collections().gen2(), 1);
        assert_list(&mut outer, &head, 5000);
    });
}

#[test]
fn an_array_left_unfinished_by_a_panic_harms_no_collection() {
    isolated(|| {
        let (gc, mut mutator) = start(manual());
        let head = list(&mut mutator, 100);
        let unwind = |mutator: &mut brickyard::Mutator| {
            mutator.enter(|cx| {
                cx.alloc_array(9, |i| if i < 5 { node(cx, 0, None) } else { panic!("on purpose") });
            });
        };
        assert!(catch_unwind(AssertUnwindSafe(|| unwind(&mut mutator))).is_err());
        assert!(thread::scope(|scope| scope.spawn(|| unwind(&mut gc.attach())).join()).is_err());

        assert_eq!([Gen0, Full].map(|collection| gc.collect(collection)), [Ok(()), Ok(())]);
        assert_list(&mut mutator, &head, 100);
    });
}

/// A heap value whose visitor panics once its number is not zero.
struct Faulty(AtomicUsize);

// SAFETY: it holds no reference. The panic breaks the contract, to show what happens then.
unsafe impl Rootable<'_> for Faulty {
    type At<'a> = Self;

    fn trace(&self, _: &mut Tracer<'_>) {
        assert!(self.0.load(Ordering::Relaxed) == 0, "the visitor is faulty");
    }
}

// SAFETY: as above.
unsafe impl Trace<'_> for Faulty {}

fn visit_faulty(builder: brickyard::Builder, collection: brickyard::Collection) {
    forbid_core_dumps();
    let (gc, mut mutator) = start(builder.verify(false));
    let _work = list(&mut mutator, 200_000);
    let faulty = mutator.enter(|cx| cx.root(cx.alloc(Faulty(AtomicUsize::new(0)))));
    tenure(&gc);
    mutator.enter(|cx| faulty.get(cx).0.store(1, Ordering::Relaxed));
    gc.collect(collection).unwrap();
    gc.wait_for_background().unwrap();
}

#[track_caller]
fn assert_aborted(output: Option<std::process::Output>) {
    let Some(output) = output else { return };
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.signal(), Some(libc::SIGABRT), "{stderr}");
    assert!(stderr.contains("the visitor is faulty") && stderr.contains("brickyard:"), "{stderr}");
}

#[test]
fn a_visitor_that_panics_in_a_pause_aborts_with_a_message() {
    assert_aborted(in_child(|| visit_faulty(manual(), Full)));
}

#[test]
fn a_visitor_that_panics_in_background_marking_aborts_with_a_message() {
    assert_aborted(in_child(|| visit_faulty(manual(), Background)));
}

#[test]
fn a_visitor_that_panics_on_a_thread_that_is_already_unwinding_aborts_too() {
    struct CollectOnDrop;
    impl Drop for CollectOnDrop {
        fn drop(&mut self) {
            let _ = std::panic::catch_unwind(|| visit_faulty(manual().heaps(1), Full));
        }
    }
    assert_aborted(in_child(|| {
        let _collect = CollectOnDrop;
        panic!("the first panic");
    }));
}
