//! The stand-in atomics and locks show every outcome that their orderings allow, and no other.

use loom_platform::model::{Preemptions::Unbounded, explore, note, race};
use loom_platform::sync::Mutex;
use loom_platform::sync::atomic::AtomicU64;
use loom_platform::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

fn pass_a_message(send: Ordering, receive: Ordering) {
    let (data, flag) = (AtomicU64::new(7), AtomicU64::new(0));
    let mut sender = || {
        data.store(8, Relaxed);
        flag.fetch_or(1, send);
    };
    race([&mut sender, &mut || match flag.load(receive) {
        0 => note("early"),
        _ => note(data.load(Relaxed)),
    }]);
}

#[test]
fn a_relaxed_flag_can_arrive_before_its_data() {
    explore(Unbounded, || pass_a_message(Relaxed, Acquire)).covers(&["early", "7", "8"]);
    explore(Unbounded, || pass_a_message(Release, Relaxed)).covers(&["early", "7", "8"]);
}

#[test]
fn a_released_flag_brings_its_data() {
    explore(Unbounded, || pass_a_message(Release, Acquire)).covers(&["early", "8"]);
}

#[test]
fn a_load_is_tried_after_a_write_whose_thread_loads_first() {
    explore(Unbounded, || {
        let word = AtomicU64::new(0);
        race([&mut || note(word.load(Relaxed)), &mut || {
            word.fetch_update(Relaxed, Relaxed, |old| Some(old + 1)).unwrap();
        }]);
    })
    .covers(&["0", "1"]);
}

#[test]
fn a_load_and_a_store_can_lose_an_update() {
    explore(Unbounded, || {
        let count = AtomicU64::new(0);
        let add = || count.store(count.load(Relaxed) + 1, Relaxed);
        race([&mut || add(), &mut || add()]);
        note(count.load(Relaxed));
    })
    .covers(&["1", "2"]);
}

#[test]
fn a_lock_is_taken_in_either_order_and_brings_what_was_written_under_it() {
    explore(Unbounded, || {
        let (order, count) = (Mutex::new(String::new()), AtomicU64::new(0));
        let add = |name| {
            let mut order = order.lock().unwrap();
            count.store(count.load(Relaxed) + 1, Relaxed);
            order.push(name);
        };
        race([&mut || add('a'), &mut || add('b')]);
        note(format_args!("{} {}", *order.lock().unwrap(), count.load(Relaxed)));
    })
    .covers(&["ab 2", "ba 2"]);
}
