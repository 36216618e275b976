//! With the hooks both sides of a `fork` collect; without them the child gets errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread;

use brickyard::Collection::{Background, Full, Gen0};
use brickyard::{Collector, Error, Mutator};

use crate::harness::process::{abort_if_stuck, isolated};
use crate::harness::*;

const LEN: u64 = 100_000;

/// The child's id in the parent, and `None` in the child.
fn fork() -> Option<libc::pid_t> {
    // SAFETY: the child uses only the collector and `malloc`, which glibc keeps usable.
    let child = unsafe { libc::fork() };
    assert!(child >= 0);
    (child > 0).then_some(child)
}

fn exit_after(work: impl FnOnce()) -> ! {
    abort_if_stuck();
    let failed = catch_unwind(AssertUnwindSafe(work)).is_err();
    // SAFETY: `_exit` has no preconditions. The child must not return into the test harness.
    unsafe { libc::_exit(failed.into()) }
}

#[track_caller]
fn assert_succeeds(child: libc::pid_t) {
    let mut status = 0;
    // SAFETY: `status` is valid for the call.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    assert_eq!(status, 0, "the forked child failed");
}

/// Needs every thread of the collector: workers, the background marker and the finalizer thread.
fn use_everything(gc: &Collector, mutator: &mut Mutator, head: &NodeRoot) {
    let (finalized, wait) = mpsc::channel();
    mutator.enter(|cx| cx.add_finalizer(cx.alloc(1u64), move |_, _| finalized.send(()).unwrap()));
    churn(mutator, 4 * MIB);
    gc.collect(Full).unwrap();
    wait.recv().unwrap();
    let cycles = gc.statistics().collections().background();
    gc.collect(Background).unwrap();
    process::eventually("a cycle ends", || gc.statistics().collections().background() > cycles);
    assert_list(mutator, head, LEN);
}

#[test]
fn both_processes_collect_after_a_prepared_fork() {
    isolated(|| {
        let (gc, mut mutator) = start(Collector::builder().heaps(2).gen0_size(MIB));
        let head = list(&mut mutator, LEN);
        tenure(&gc);
        gc.collect(Background).unwrap();

        let guard = gc.prepare_fork().unwrap();
        let child = fork();
        drop(guard);
        assert_eq!(gc.statistics().pauses_for(brickyard::Reason::Fork), 1);
        let Some(child) = child else {
            exit_after(move || {
                use_everything(&gc, &mut mutator, &head);
                drop((gc, mutator));
            })
        };
        use_everything(&gc, &mut mutator, &head);
        assert_succeeds(child);
    });
}

#[test]
fn a_prepared_fork_is_safe_while_other_threads_are_busy() {
    isolated(|| {
        let (gc, mut mutator) = start(Collector::builder().heaps(2).gen0_size(MIB));
        let head = list(&mut mutator, LEN);
        let stop = AtomicBool::new(false);
        let busy = |collection| {
            while !stop.load(Ordering::Relaxed) {
                let mut mutator = gc.attach();
                drop(list(&mut mutator, 2000));
                drop(mutator.alloc_zeroed::<u8>(MIB));
                gc.collect(collection).unwrap();
                gc.trim();
                gc.statistics();
            }
        };
        let children: Vec<_> = thread::scope(|scope| {
            scope.spawn(|| busy(Gen0));
            scope.spawn(|| busy(Background));
            let fork_once = |_| {
                churn(&mut mutator, MIB);
                let guard = gc.prepare_fork().unwrap();
                let child = fork();
                drop(guard);
                child.unwrap_or_else(|| exit_after(|| use_everything(&gc, &mut mutator, &head)))
            };
            let children = (0..10).map(fork_once).collect();
            stop.store(true, Ordering::Relaxed);
            children
        });
        children.into_iter().for_each(assert_succeeds);
    });
}

#[test]
fn the_child_of_an_unprepared_fork_gets_errors_and_does_not_hang() {
    isolated(|| {
        let (gc, mut mutator) = start(Collector::builder().heaps(2).gen0_size(MIB));
        let head = list(&mut mutator, LEN);
        let Some(child) = fork() else {
            exit_after(move || {
                assert_eq!(gc.collect(Full), Err(Error::Forked));
                assert_eq!(gc.wait_for_background(), Err(Error::Forked));
                assert_eq!(gc.make_room(MIB), Err(Error::Forked));
                assert_eq!(gc.prepare_fork().err(), Some(Error::Forked));
                let panic = catch_unwind(AssertUnwindSafe(|| churn(&mut mutator, 16 * MIB)));
                let panic = panic.unwrap_err();
                let message = panic.downcast_ref::<String>().map(String::as_str);
                assert!(message.or(panic.downcast_ref().copied()).unwrap().contains("fork"));
                drop((gc, mutator, head));

                let (_fresh, mut mutator) = start(Collector::builder().gen0_size(MIB));
                churn(&mut mutator, 4 * MIB);
            })
        };
        use_everything(&gc, &mut mutator, &head);
        assert_succeeds(child);
    });
}

#[test]
fn a_fork_cannot_be_prepared_from_inside_the_heap() {
    let (gc, mut mutator) = start(Collector::builder());
    assert_eq!(mutator.enter(|_| gc.prepare_fork().err()), Some(Error::InsideHeap));
}
