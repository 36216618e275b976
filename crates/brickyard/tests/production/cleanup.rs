//! Drops and finalizers that fall behind neither escape the limit nor bring a false out-of-memory.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use brickyard::{Collection, Collector, Cx, Gc, Mutator, Opaque, OutOfMemory, Trace};

use crate::harness::process::{eventually, isolated, number_in, resident_bytes};
use crate::harness::*;

const LIMIT: usize = 16 * MIB;

/// What clean-up goes through, and how often it has.
#[derive(Default)]
struct Desk {
    lock: Mutex<()>,
    done: AtomicUsize,
}

impl Desk {
    /// Far slower than allocating.
    fn serve(&self) {
        let (_held, start) = (self.lock.lock(), Instant::now());
        while start.elapsed() < Duration::from_micros(10) {}
        self.done.fetch_add(1, Relaxed);
    }
}

struct Ticket(Arc<Desk>);

impl Drop for Ticket {
    fn drop(&mut self) {
        self.0.serve();
    }
}

const VALUE_BYTES: usize = 2000;
type Make = fn(Cx<'_>, Arc<Desk>) -> Result<(), OutOfMemory>;

/// An array, so that a refusal drops no ticket on this thread.
const WITH_A_DROP: Make = |cx, desk| {
    cx.try_alloc_array(1, |_| Opaque((Ticket(Arc::clone(&desk)), [1u8; VALUE_BYTES]))).map(drop)
};
const WITH_A_FINALIZER: Make = |cx, desk| {
    let object = cx.try_alloc_slice(&[1u8; VALUE_BYTES])?;
    cx.add_finalizer(object, move |_, _| desk.serve());
    Ok(())
};

fn limited() -> (Collector, Mutator, Arc<Desk>) {
    let (gc, mutator) = start(Collector::builder().heaps(2).heap_limit(LIMIT));
    (gc, mutator, Arc::default())
}

/// Makes dead objects until one is refused or there are `most`, and returns how many.
fn flood(mutator: &mut Mutator, desk: &Arc<Desk>, make: Make, most: usize) -> usize {
    let mut attempt = || mutator.enter_retrying(|cx| make(cx, Arc::clone(desk)));
    (0..most).take_while(|_| attempt().is_ok()).count()
}

#[test]
fn threads_that_outrun_the_clean_up_are_slowed_and_never_refused() {
    const EACH: usize = 3 * LIMIT / VALUE_BYTES;
    for make in [WITH_A_DROP, WITH_A_FINALIZER] {
        let ((gc, _, desk), made) = (limited(), AtomicUsize::new(0));
        let outrun = || {
            let mut mutator = gc.attach();
            for _ in 0..EACH {
                assert_eq!(flood(&mut mutator, &desk, make, 1), 1, "it ran out of memory");
                let waiting =
                    (made.fetch_add(1, Relaxed) + 1).saturating_sub(desk.done.load(Relaxed));
                assert!(waiting * VALUE_BYTES <= LIMIT, "{waiting} values are waiting");
            }
        };
        thread::scope(|scope| _ = [scope.spawn(outrun), scope.spawn(outrun)]);
        gc.collect(Collection::Full).unwrap();
        eventually("all are cleaned up", || desk.done.load(Relaxed) == 2 * EACH);
    }
}

#[test]
fn a_thread_that_holds_what_the_clean_up_wants_is_refused_at_the_limit_and_recovers() {
    for make in [WITH_A_DROP, WITH_A_FINALIZER] {
        let (_gc, mut mutator, desk) = limited();
        let held = desk.lock.lock().unwrap();
        let bytes = flood(&mut mutator, &desk, make, 2 * LIMIT / VALUE_BYTES) * VALUE_BYTES;
        assert!((LIMIT * 3 / 4..LIMIT * 9 / 8).contains(&bytes), "{bytes} bytes were waiting");
        drop(held);
        eventually("clean-up goes on", || desk.done.load(Relaxed) != 0);
        assert!(mutator.alloc_zeroed::<u8>(LIMIT * 3 / 4).is_ok(), "it did not wait for room");
    }
}

#[test]
fn a_thread_that_makes_nothing_to_clean_up_does_not_wait_for_the_backlog() {
    const COUNT: usize = LIMIT / 2 / VALUE_BYTES;
    struct Slow(Arc<AtomicUsize>);
    impl Drop for Slow {
        fn drop(&mut self) {
            if self.0.fetch_add(1, Relaxed) < COUNT {
                thread::sleep(Duration::from_millis(10));
            }
        }
    }
    let ((gc, mut mutator, _), done) = (limited(), Arc::<AtomicUsize>::default());
    let slow = || Opaque((Slow(Arc::clone(&done)), [1u8; VALUE_BYTES]));
    gc.attach().enter(|cx| (0..COUNT).for_each(|_| _ = cx.alloc(slow())));
    churn(&mut mutator, LIMIT);
    // Had it waited until the backlog held an eighth of the limit, three quarters would be done.
    let backlog = gc.statistics().finalizer_backlog();
    let before = done.swap(COUNT, Relaxed);
    assert!(before < COUNT / 2 && backlog > COUNT / 2, "{before} ran");
}

#[test]
fn a_hiccup_of_the_clean_up_refuses_no_allocation_inside_an_entry() {
    let (_gc, mut mutator, desk) = limited();
    let made = AtomicUsize::new(0);
    let held = desk.lock.lock().unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            for _ in 0..2 * LIMIT / VALUE_BYTES {
                mutator.enter(|cx| WITH_A_DROP(cx, Arc::clone(&desk))).unwrap();
                made.fetch_add(1, Relaxed);
            }
        });
        eventually("the backlog nears the limit", || {
            made.load(Relaxed) * VALUE_BYTES > LIMIT * 3 / 4
        });
        thread::sleep(Duration::from_millis(200));
        drop(held);
    });
}

#[test]
fn with_no_thread_for_them_dead_values_count_until_they_are_run() {
    let (gc, mut mutator) = start(Collector::builder().heap_limit(LIMIT).finalizer_thread(false));
    let desk = Arc::default();
    let made = flood(&mut mutator, &desk, WITH_A_DROP, 2 * LIMIT / VALUE_BYTES);
    assert!((LIMIT * 3 / 4..LIMIT * 9 / 8).contains(&(made * VALUE_BYTES)), "{made} values");
    assert_eq!(desk.done.load(Relaxed), 0);
    assert!(gc.run_finalizers() >= made);
    assert!(mutator.alloc_zeroed::<u8>(LIMIT * 3 / 4).is_ok());
}

#[test]
fn a_finalizer_that_allocates_does_not_wait_for_its_own_queue() {
    const COUNT: usize = 2 * LIMIT / VALUE_BYTES;
    let (gc, mut mutator, desk) = limited();
    let make: Make = |cx, desk| {
        cx.add_finalizer(cx.try_alloc_slice(&[1u8; VALUE_BYTES])?, move |mutator, _| {
            churn(mutator, 1);
            desk.done.fetch_add(1, Relaxed);
        });
        Ok(())
    };
    assert_eq!(flood(&mut mutator, &desk, make, COUNT), COUNT);
    gc.collect(Collection::Full).unwrap();
    eventually("all are finalized", || desk.done.load(Relaxed) == COUNT);
}

#[test]
fn a_full_collection_copies_out_no_more_dead_values_than_there_is_room_for() {
    const LIMIT: usize = 48 * MIB;
    const COUNT: usize = LIMIT * 3 / 4 / VALUE_BYTES;
    static DROPPED: AtomicUsize = AtomicUsize::new(0);
    struct Whole([u8; VALUE_BYTES]);
    impl Drop for Whole {
        fn drop(&mut self) {
            DROPPED.fetch_add(usize::from(self.0 == [7; VALUE_BYTES]), Relaxed);
        }
    }
    #[derive(Trace)]
    struct Link<'gc>(Option<Gc<'gc, Link<'gc>>>, Opaque<Whole>);
    isolated(|| {
        let before = resident_bytes();
        let (gc, mut mutator) =
            start(Collector::builder().heaps(2).heap_limit(LIMIT).finalizer_thread(false));
        // Whichever comes next must find each of those that stayed in the heap, once.
        for next in [None, Some(Collection::Background), Some(Collection::Full)] {
            let whole = || Opaque(Whole([7; VALUE_BYTES]));
            let list = mutator.enter(|cx| cx.root(cx.alloc(Link(None, whole()))));
            for _ in 1..COUNT {
                mutator.enter(|cx| list.set(cx, cx.alloc(Link(Some(list.get(cx)), whole()))));
            }
            drop(list);
            gc.collect(Collection::Full).unwrap();
            let peak = (number_in("/proc/self/status", "VmHWM:") << 10) - before;
            assert!(next.is_some() || peak < LIMIT * 4 / 3, "{peak} bytes were resident");
            assert_eq!(gc.statistics().finalizer_backlog(), COUNT);
            next.into_iter().for_each(|next| gc.collect(next).unwrap());
            gc.wait_for_background().unwrap();
            assert_eq!((gc.run_finalizers(), DROPPED.swap(0, Relaxed)), (COUNT, COUNT));
            assert!(mutator.alloc_zeroed::<u8>(LIMIT * 3 / 4).is_ok());
            gc.trim();
            assert_eq!(gc.run_finalizers(), 0);
        }
    });
}

#[test]
fn a_finalizer_that_blocks_holds_up_no_other() {
    let (gc, mut mutator, desk) = limited();
    let (held, begun) = (desk.lock.lock().unwrap(), Arc::<AtomicUsize>::default());
    mutator.enter(|cx| {
        for _ in 0..100 {
            let (desk, begun) = (Arc::clone(&desk), Arc::clone(&begun));
            cx.add_finalizer(cx.alloc(0u64), move |_, _| {
                if begun.fetch_add(1, Relaxed) == 0 {
                    desk.serve();
                }
            });
        }
    });
    gc.collect(Collection::Gen0).unwrap();
    eventually("the first has begun", || begun.load(Relaxed) != 0);
    assert_eq!((gc.run_finalizers(), gc.statistics().finalizer_backlog()), (99, 1));
    drop(held);
}

#[test]
fn copies_of_dead_values_are_whole_and_aligned() {
    #[repr(align(256))]
    struct Aligned<const N: usize>([u8; N], Arc<AtomicUsize>);
    impl<const N: usize> Drop for Aligned<N> {
        fn drop(&mut self) {
            let is_right = std::ptr::from_ref(self).is_aligned() && self.0 == [N as u8; N];
            self.1.fetch_add(is_right.into(), Relaxed);
        }
    }
    let (gc, mut mutator) = start(manual().finalizer_thread(false));
    let right = Arc::<AtomicUsize>::default();
    mutator.enter(|cx| {
        for _ in 0..100 {
            cx.alloc(String::from("between"));
            cx.alloc(Opaque(Aligned([3; 3], Arc::clone(&right))));
            cx.alloc(Opaque(Aligned([5000u16 as u8; 5000], Arc::clone(&right))));
        }
    });
    gc.collect(Collection::Gen0).unwrap();
    assert_eq!((gc.run_finalizers(), right.load(Relaxed)), (300, 200));
}
