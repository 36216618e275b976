//! How `libgc.so.1` stops threads that never poll.
//!
//! Loom has no signals. Here one is a flag that is set once, and whose handler runs between any two of
//! the program's steps, or wakes it from a system call. A lost signal or wake-up shows as a deadlock.

use loom_platform::model::Preemptions::AtMost;
use loom_platform::model::{explore, note, race};
use loom_platform::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use loom_platform::sync::atomic::{AtomicBool, AtomicU64};
use loom_platform::sync::{Condvar, Mutex};
use loom_tests::rendezvous::{Bell, Presence, Rendezvous};

const TOP: usize = 4096;

/// Like the real one, it orders nothing for a thread that finds no need to sleep. A short wait runs out
/// only when a model sets the flag.
#[derive(Default)]
struct Futex(Mutex<()>, Condvar, AtomicBool);

impl Bell for Futex {
    fn ring(&self) {
        drop(self.0.lock());
        self.1.notify_all();
    }

    fn wait_until(&self, is_done: impl Fn() -> bool) {
        if !is_done() {
            let mut guard = self.0.lock().unwrap();
            while !is_done() {
                guard = self.1.wait(guard).unwrap();
            }
        }
    }

    fn wait_a_while(&self, _: u32, is_done: impl Fn() -> bool) -> bool {
        self.wait_until(|| is_done() || self.2.swap(false, Relaxed));
        is_done()
    }
}

/// What has really happened so far. Loom does not see this, so it orders nothing.
#[derive(Default)]
struct Truth {
    is_allocating: bool,
    is_paused: bool,
    steps: u64,
    pauses: u64,
}

/// One thread of the program, and a stopper. The counters stand for the heap.
struct Process {
    rendezvous: Rendezvous<Futex>,
    presence: Presence,
    is_signalled: AtomicBool,
    is_over: AtomicBool,
    kernel: Futex,
    steps: AtomicU64,
    pauses: AtomicU64,
    truth: std::sync::Mutex<Truth>,
}

impl AsRef<Presence> for Process {
    fn as_ref(&self) -> &Presence {
        &self.presence
    }
}

impl Process {
    fn new() -> Self {
        let (for_stopper, for_threads, presence, is_signalled, is_over) = Default::default();
        let (kernel, steps, pauses, truth) = Default::default();
        let rendezvous = Rendezvous { for_stopper, for_threads };
        Self { rendezvous, presence, is_signalled, is_over, kernel, steps, pauses, truth }
    }

    fn truth(&self) -> std::sync::MutexGuard<'_, Truth> {
        self.truth.lock().unwrap()
    }

    fn park(&self) {
        self.rendezvous.park(&self.presence, TOP);
    }

    fn take_signal(&self) {
        if self.is_signalled.swap(false, Acquire) && self.presence.must_park() {
            self.park();
        }
    }

    fn step(&self) {
        assert!(!self.truth().is_paused, "a thread ran in a pause");
        let seen = self.pauses.load(Relaxed);
        assert_eq!(seen, self.truth().pauses, "a thread missed what a pause did");
        self.steps.fetch_add(1, Relaxed);
        self.truth().steps += 1;
    }

    fn allocate(&self) {
        let ((), must_park) = self.presence.deferring(|| {
            self.truth().is_allocating = true;
            self.take_signal();
            self.step();
            self.truth().is_allocating = false;
        });
        if must_park {
            self.park();
        }
    }

    fn block(&self) {
        while !self.presence.try_rest(TOP) {
            self.park();
        }
        self.take_signal();
        self.rendezvous.come_back(&self.presence);
    }

    /// Waits in a system call until the stopper has finished.
    fn sleep(&self) {
        while !self.is_over.load(Acquire) {
            self.kernel
                .wait_until(|| self.is_signalled.load(Relaxed) || self.is_over.load(Relaxed));
            self.take_signal();
        }
    }

    /// Notes how many steps came before each.
    fn pause(&self, times: usize) {
        let threads = [self];
        for _ in 0..times {
            self.rendezvous.stop(&threads, |_| {
                // Loom would not order a plain store after the thread's own swap.
                self.is_signalled.swap(true, Release);
                self.kernel.ring();
            });
            self.truth().is_paused = true;
            assert!(!self.truth().is_allocating, "a thread was stopped in an allocation");
            let seen = self.steps.load(Relaxed);
            assert_eq!(seen, self.truth().steps, "a pause missed what a thread did");
            assert_eq!(self.presence.resting_at(), Some(TOP));
            note(seen);
            self.pauses.fetch_add(1, Relaxed);
            self.truth().pauses += 1;
            self.truth().is_paused = false;
            self.rendezvous.restart(&threads);
        }
        self.is_over.store(true, Release);
        self.kernel.ring();
    }
}

fn run(pauses: usize, program: impl Fn(&Process) + Sync) {
    let process = Process::new();
    race([&mut || process.pause(pauses), &mut || {
        program(&process);
        process.sleep();
    }]);
}

#[test]
fn a_thread_is_stopped_before_or_after_an_allocation() {
    explore(AtMost(2), || {
        run(1, |process| {
            process.take_signal();
            process.allocate();
            process.step();
        })
    })
    .covers(&["0", "1", "2"]);
}

#[test]
fn a_blocking_call_does_not_return_into_a_pause() {
    explore(AtMost(3), || {
        run(1, |process| {
            process.step();
            process.block();
            process.step();
        })
    })
    .covers(&["1", "2"]);
}

#[test]
fn late_signals_of_one_pause_do_not_disturb_the_next() {
    explore(AtMost(1), || {
        run(2, |process| {
            process.allocate();
            process.block();
            process.step();
        })
    })
    .covers(&["1", "2"]);
}

#[test]
fn a_parked_thread_runs_before_the_next_pause() {
    explore(AtMost(1), || {
        run(2, |process| {
            process.kernel.wait_until(|| process.is_signalled.load(Relaxed));
            process.take_signal();
            assert_eq!(process.truth().pauses, 1, "a thread was kept through two pauses");
        })
    })
    .covers(&["0"]);
}

#[test]
fn a_signal_that_is_let_pass_is_sent_again() {
    explore(AtMost(1), || {
        run(1, |process| {
            let take_next_signal = || {
                process.kernel.wait_until(|| process.is_signalled.load(Relaxed));
                process.take_signal();
                process.rendezvous.for_stopper.2.swap(true, Relaxed);
                process.rendezvous.for_stopper.ring();
            };
            process.presence.letting_signal_pass(take_next_signal);
            take_next_signal();
            process.step();
        })
    })
    .covers(&["1"]);
}
