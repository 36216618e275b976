//! Code that the collector calls, when it panics, lies or calls back in.

use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, mpsc};

use brickyard::{Collection, Collector, Cx, Gc, GcMap, GcVec, Opaque, Trace, Value, WeakSet, raw};

use crate::support::*;

/// Runs a closure when it is dropped.
struct OnDrop(Mutex<Box<dyn FnMut() + Send>>);

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0.get_mut().unwrap()();
    }
}

fn on_drop(work: impl FnMut() + Send + 'static) -> Opaque<OnDrop> {
    Opaque(OnDrop(Mutex::new(Box::new(work))))
}

/// Allocates, collects and inspects, and returns what `value` has become.
fn use_everything(gc: &Collector, value: u64) -> u64 {
    let mut mutator = gc.attach();
    let kept = mutator.enter(|cx| {
        litter(cx);
        cx.rooted(node(cx, value))
    });
    collect_every_way(gc);
    gc.run_finalizers();
    gc.census().unwrap();
    mutator.enter(|cx| kept.get(cx).value)
}

/// Makes an array whose initialiser allocates, and unwinds at the last item.
fn abandon_array(cx: Cx<'_>, len: usize, is_fixed: bool) {
    let item = |index| {
        if index + 1 == len {
            // Unlike `panic!`, this prints nothing.
            resume_unwind(Box::new(()));
        }
        node(cx, 0)
    };
    let make =
        || if is_fixed { cx.alloc_fixed_array(len, item) } else { cx.alloc_array(len, item) };
    assert!(catch_unwind(AssertUnwindSafe(make)).is_err());
}

#[test]
fn initialisers_may_abandon_other_arrays_during_background_cycles() {
    let (gc, mut mutator) = start_with(builder().gen0_size(256 << 10));
    let kept = mutator.enter(|cx| cx.root(cx.alloc(GcVec::<Gc<[Gc<Node>]>>::new())));
    for round in 0..120 {
        if round % 10 == 0 {
            gc.collect(Collection::Background).unwrap();
        }
        mutator.enter(|cx| {
            let len = [3, 300, 5000][round % 3];
            let array = cx.alloc_array(len, |index| {
                if index == len / 2 {
                    abandon_array(cx, [2, 200, 6000][round / 3 % 3], round % 2 == 0);
                }
                node(cx, index as u64)
            });
            kept.get(cx).push(cx, array);
        });
    }
    collect_every_way(&gc);
    let is_whole = |array: &Gc<[Gc<Node>]>| array.iter().zip(0..).all(|(node, n)| node.value == n);
    assert_eq!(mutator.enter(|cx| kept.get(cx).to_vec().into_iter().filter(is_whole).count()), 120);
}

#[test]
fn keys_that_lie_get_wrong_answers_of_the_right_type() {
    #[derive(Trace)]
    struct Fickle(AtomicU64);
    impl Hash for Fickle {
        fn hash<H: Hasher>(&self, hasher: &mut H) {
            hasher.write_u64(self.0.fetch_add(1, Relaxed) % 5);
        }
    }
    impl PartialEq for Fickle {
        fn eq(&self, _: &Self) -> bool {
            self.0.fetch_add(1, Relaxed).is_multiple_of(97)
        }
    }
    impl Eq for Fickle {}

    start().1.enter(|cx| {
        let (map, set, mut len) = (GcMap::by_content(), WeakSet::new(), 0);
        for n in 0..1000 {
            let key = cx.alloc(Fickle(AtomicU64::new(n)));
            len += usize::from(map.insert(cx, key, node(cx, 7)).is_none());
            if n % 3 == 0 {
                len -= usize::from(map.remove(cx, set.intern(cx, key)).is_some());
            }
        }
        let values: Vec<_> = map.entries().iter().map(|(_, node)| node.value).collect();
        assert_eq!(values, vec![7; len]);
    });
}

#[test]
fn drops_and_finalizers_may_use_the_collector() {
    let (gc, mut mutator) = start_with(builder().finalizer_thread(true));
    let (report, reports) = mpsc::channel();
    let work = |value| {
        let (gc, report) = (gc.clone(), report.clone());
        move || report.send(use_everything(&gc, value)).unwrap()
    };
    mutator.enter(|cx| {
        let finalize = work(1);
        cx.add_finalizer(cx.alloc(on_drop(work(2))), move |_, _| finalize());
    });
    for value in [1, 2] {
        full(&gc);
        assert_eq!(reports.recv(), Ok(value));
        // The finalizer has reported, but may still hold its object.
        while gc.statistics().finalizer_backlog() != 0 {
            std::thread::yield_now();
        }
    }
}

#[test]
fn finalizers_that_are_run_from_inside_the_heap_move_nothing() {
    let (gc, mut mutator) = start();
    let (report, reports) = mpsc::channel();
    mutator.enter(|cx| {
        cx.add_finalizer(node(cx, 1), move |mutator, object| {
            let refusal = mutator.collector().collect(Collection::Full);
            report.send((refusal, mutator.enter(|cx| object.get(cx).value))).unwrap();
        });
    });
    full(&gc);
    mutator.enter(|cx| {
        let unrooted = node(cx, 2);
        assert_eq!((gc.run_finalizers(), unrooted.value), (1, 2));
    });
    assert_eq!(reports.recv(), Ok((Err(brickyard::Error::InsideHeap), 1)));
}

#[test]
fn a_listener_may_clear_itself_use_the_collector_and_panic() {
    let gc = builder().build().unwrap();
    let (own, (report, reports)) = (gc.clone(), mpsc::channel());
    raw::set_pause_listener(&gc, move |_| {
        raw::clear_pause_listener(&own);
        report.send(use_everything(&own, 1)).unwrap();
        panic!("the listener panics");
    });
    assert_eq!(use_everything(&gc, 2), 2);
    assert_eq!(reports.iter().collect::<Vec<_>>(), [1]);
}

#[test]
fn a_collector_does_not_end_in_the_middle_of_its_own_threads_work() {
    let (gc, mut mutator) = start_with(builder().gen0_size(4 << 10));
    let (report, reports) = mpsc::channel();
    let (give, last_handle) = mpsc::channel::<Collector>();
    let (last_handle, report_drop) = (Mutex::new(last_handle), report.clone());
    let _root = mutator
        .enter(|cx| cx.root(cx.alloc(on_drop(move || report_drop.send("value dropped").unwrap()))));
    let (begin, begun) = mpsc::channel();
    raw::set_pause_listener(&gc, move |_| {
        begin.send(()).unwrap();
        drop(last_handle.lock().unwrap().recv());
        report.send("listener returned").unwrap();
    });
    // A thread that is inside another heap leaves collecting to the collector's thread.
    start().1.enter(|_| {
        mutator.enter(|cx| (0..100).for_each(|_| litter(cx)));
        mutator.enter(|_| ());
    });
    begun.recv().unwrap();
    drop(mutator);
    give.send(gc).unwrap();
    drop(give);
    assert_eq!(reports.recv(), Ok("listener returned"));
    assert!(reports.iter().any(|report| report == "value dropped"));
}

#[test]
fn a_retry_that_panics_leaves_the_heap() {
    let (gc, mut mutator) = start();
    let mut attempts = 0;
    let message = panic_message(|| {
        mutator.enter_retrying(|cx| {
            attempts += 1;
            assert!(attempts < 3, "the third attempt");
            cx.try_alloc_array(usize::MAX, |_| Value::NULL).map(drop)
        })
    });
    assert_eq!((message.as_str(), use_everything(&gc, 1)), ("the third attempt", 1));
}
