//! Finalizers' data beside a cycle, threads that share a queue, and dead values that wait in the heap.

use crate::world::{Root, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_platform::sync::atomic::{AtomicU64, Ordering::Relaxed};
use loom_tests::collect::{Overdue, Remains};
use loom_tests::collector::Collection::{Background, Full, Gen0};
use loom_tests::collector::Mutator;
use loom_tests::heap::Meter;
use loom_tests::object::{Layout, Object, Refs};
use std::sync::Arc;

const OBJECT: Root = Root(1);
const WATCH: Root = Root(2);

#[test]
fn a_finalizers_data_outlasts_a_cycle_whenever_it_was_added() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let mut thread = world.attach();
        thread.inside(|heap| {
            heap.set_root(OBJECT, heap.leaf('O'));
            heap.add_call(heap.root(OBJECT), heap.leaf('D'));
        });
        world.collect(Full);
        world.collect(Background);
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| {
                let data = heap.leaf('E');
                heap.add_call(heap.root(OBJECT), data);
                heap.set_root(WATCH, heap.weak(data));
            })
        }]);
        world.collect(Gen0);
        thread.inside(|heap| heap.expect(heap.upgrade(heap.root(WATCH)), 'E'));
    });
}

#[test]
fn two_threads_run_each_finalizer_once_and_an_empty_backlog_shows_their_work() {
    explore(AtMost(2), || {
        let (world, runs) = (World::new(1), Arc::new([AtomicU64::new(0), AtomicU64::new(0)]));
        world.attach().inside(|heap| {
            for index in 0..2 {
                let runs = Arc::clone(&runs);
                let count = Mutator::finalizer(move |_, _| _ = runs[index].fetch_add(1, Relaxed));
                // SAFETY: we are inside, and it is live.
                unsafe { heap.local().add_finalizer(heap.object(heap.leaf('F')), count) };
            }
        });
        world.collect(Gen0);
        let run = |taken: &mut usize| {
            *taken = world.collector.run_finalizers();
            if world.collector.gauges().finalizer_backlog == 0 {
                let seen = runs.each_ref().map(|count| count.load(Relaxed));
                assert_eq!(seen, [1, 1], "no backlog was left, but a finalizer had not run once");
            }
        };
        let (mut first, mut second) = (0, 0);
        race([&mut || run(&mut first), &mut || run(&mut second)]);
        assert_eq!((first + second, world.collector.gauges().finalizer_backlog), (2, 0));
        note(if first == 1 { "shared" } else { "alone" });
    })
    .covers(&["shared", "alone"]);
}

#[test]
fn an_overdue_value_is_copied_whole_or_is_taken_back() {
    use std::sync::atomic::AtomicU64 as Plain;
    const WHOLE: u64 = 7;
    static DROPPED: Plain = Plain::new(0);
    // SAFETY: it is given a copy of the word below.
    static VALUE: Layout = Layout::record(8, 8, Refs::None)
        .with_drop(|copy| DROPPED.store(unsafe { *copy.cast() }, Relaxed));
    explore(AtMost(3), || {
        let memory = [Plain::new(VALUE.header()), Plain::new(WHOLE)];
        let overdue = Overdue::new(&Meter::default());
        let mut values = overdue.take_back(std::mem::take);
        let payload = loom_tests::memory::Address::from_ptr(memory[1].as_ptr()).as_ptr();
        values.insert(Object::from_ptr(std::ptr::NonNull::new(payload).unwrap()));
        // SAFETY: it is such a value, and is freed only after `take_back`.
        unsafe { overdue.add(values) };
        let (mut taken_back, is_freed) = (0, AtomicU64::new(0));
        // Loom sees the flag, and not the copying itself.
        let copied = |remains: Remains| {
            let is_in_time = remains.batches.is_empty() || is_freed.load(Relaxed) == 0;
            assert!(is_in_time, "a freed value was copied");
        };
        race([&mut || overdue.copy_some(copied), &mut || {
            taken_back = overdue.take_back(std::mem::take).len();
            is_freed.store(1, Relaxed);
            memory[1].store(!WHOLE, Relaxed);
        }]);
        note(if taken_back == 0 { "copied" } else { "taken back" });
        let expected = if taken_back == 0 { WHOLE } else { 0 };
        assert_eq!(DROPPED.swap(0, Relaxed), expected, "a freed value was copied");
    })
    .covers(&["copied", "taken back"]);
}
