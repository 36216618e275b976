//! Stopping and restarting. A lost wake-up shows as a deadlock, which fails the model.

use loom_platform::model::Preemptions::{AtMost, Unbounded};
use loom_platform::model::{explore, note, race};
use loom_platform::sync::atomic::{AtomicU64, Ordering::Relaxed};
use loom_tests::mutator::{Gate, Handshake};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

/// What has really happened so far. Loom does not see this, so it orders nothing.
#[derive(Default)]
struct Truth {
    inside: usize,
    paused: bool,
    visits: u64,
    pauses: u64,
}

/// The counters stand for the heap: only the handshake orders the accesses to them.
struct Heap {
    handshake: Handshake<Arc<Gate>>,
    visits: AtomicU64,
    pauses: AtomicU64,
    truth: Mutex<Truth>,
}

impl Heap {
    fn new() -> Self {
        let (visits, pauses, truth) = Default::default();
        Self { handshake: Handshake::new(1), visits, pauses, truth }
    }

    fn truth(&self) -> MutexGuard<'_, Truth> {
        self.truth.lock().unwrap()
    }

    fn attach(&self) -> Arc<Gate> {
        let gate = Arc::default();
        self.handshake.attach(Arc::clone(&gate));
        gate
    }

    fn inside(&self, gate: &Gate, nested: bool, work: impl FnOnce()) {
        if !gate.try_enter() {
            self.handshake.enter(gate, nested);
        }
        assert!(!self.truth().paused, "a mutator ran in a pause");
        self.truth().inside += 1;
        let seen = self.pauses.load(Relaxed);
        assert_eq!(seen, self.truth().pauses, "a mutator missed what a pause did");
        self.visits.fetch_add(1, Relaxed);
        self.truth().visits += 1;
        work();
        self.truth().inside -= 1;
        self.handshake.leave(gate);
    }

    fn visit(&self, gate: &Gate) {
        self.inside(gate, false, || {});
    }

    /// Notes how many visits came before it.
    fn pause(&self) {
        let _stopped = self.handshake.stop(Duration::MAX, |_| {});
        assert_eq!(self.truth().inside, 0, "a mutator ran in a pause");
        assert!(!std::mem::replace(&mut self.truth().paused, true), "two pauses overlapped");
        let seen = self.visits.load(Relaxed);
        assert_eq!(seen, self.truth().visits, "a pause missed what a mutator did");
        note(seen);
        self.pauses.fetch_add(1, Relaxed);
        self.truth().pauses += 1;
        self.truth().paused = false;
    }
}

#[test]
fn a_mutator_and_pauses_take_turns() {
    explore(AtMost(4), || {
        let heap = Heap::new();
        let gate = heap.attach();
        race([&mut || (0..2).for_each(|_| heap.pause()), &mut || {
            (0..2).for_each(|_| heap.visit(&gate))
        }]);
    })
    .covers(&["0", "1", "2"]);
}

#[test]
fn a_pause_waits_for_every_mutator() {
    explore(AtMost(3), || {
        let heap = Heap::new();
        let gates = [heap.attach(), heap.attach()];
        race([&mut || heap.pause(), &mut || heap.visit(&gates[0]), &mut || heap.visit(&gates[1])]);
    })
    .covers(&["0", "1", "2"]);
}

#[test]
fn attaching_and_detaching_cannot_slip_past_a_pause() {
    explore(AtMost(3), || {
        let heap = Heap::new();
        let leaving = heap.attach();
        let visit_and_detach = |gate: &Gate| {
            heap.visit(gate);
            heap.handshake.detach(gate);
        };
        race([&mut || heap.pause(), &mut || visit_and_detach(&leaving), &mut || {
            visit_and_detach(&heap.attach())
        }]);
        assert_eq!(heap.handshake.count(|_| true), 0);
    })
    .covers(&["0", "1", "2"]);
}

#[test]
fn two_requests_and_a_passing_mutator_all_return() {
    explore(AtMost(3), || {
        let heap = Heap::new();
        race([&mut || heap.pause(), &mut || heap.pause(), &mut || {
            let gate = heap.attach();
            heap.visit(&gate);
            heap.handshake.detach(&gate);
        }]);
        assert_eq!(heap.truth().pauses, 2);
    })
    .covers(&["0", "1"]);
}

#[test]
fn a_thread_that_gives_way_to_a_waiting_request_goes_on_after_it() {
    explore(AtMost(2), || {
        let heap = Heap::new();
        let (kept_waiting, giving_way) = (heap.attach(), heap.attach());
        let mut give_way = || {
            let before = heap.truth().pauses;
            if heap.handshake.give_way() && heap.truth().pauses == before + 1 {
                note("gave way");
            }
            heap.visit(&giving_way);
        };
        let mut pause_twice = || (0..2).for_each(|_| heap.pause());
        race([&mut pause_twice, &mut || heap.visit(&kept_waiting), &mut give_way]);
    })
    .covers(&["0", "1", "2", "gave way"]);
}

#[test]
fn a_thread_with_two_mutators_cannot_deadlock_a_pause() {
    explore(Unbounded, || {
        let heap = Heap::new();
        let (outer, inner) = (heap.attach(), heap.attach());
        race([&mut || heap.pause(), &mut || {
            heap.inside(&outer, false, || heap.inside(&inner, true, || {}))
        }]);
    })
    .covers(&["0", "2"]);
}
