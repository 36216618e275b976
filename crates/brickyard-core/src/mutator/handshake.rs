//! Stopping and restarting the mutators.
//!
//! Each mutator has a gate: one word with an `INSIDE` bit that only its owner changes and a `STOP`
//! bit that only the stopping thread changes. Both sides use read-modify-writes on that one word,
//! so either the stopper sees `INSIDE` and waits, or the mutator sees `STOP` and waits. Everything
//! slower goes through one lock.
//!
//! ```text
//! Running --stop()--> Stopping --the last one leaves--> Stopped --restart--> Running
//! ```
//!
//! Those that a pause kept waiting get in before the next pause can begin, so none starves.

use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{
    AtomicU32, AtomicUsize, Condvar, Mutex, MutexGuard, Patience, lock, wait, wait_for,
};
use std::time::{Duration, Instant};

const INSIDE: u32 = 1;
const STOP: u32 = 2;
/// The owner has something to see to before it next enters.
const ATTENTION: u32 = 4;

#[derive(Default)]
#[repr(transparent)]
pub struct Gate(AtomicU32);

impl Gate {
    /// The bits that ask a mutator to yield.
    pub const YIELD_MASK: u32 = STOP | ATTENTION;

    /// Enters, unless there is a stop to wait for or something to attend to.
    #[inline(always)]
    pub fn try_enter(&self) -> bool {
        // Pairs with the `Release` in `restart`: the mutator sees all that the pause did.
        self.0.compare_exchange(0, INSIDE, Acquire, Relaxed).is_ok()
    }

    #[inline(always)]
    pub fn should_yield(&self) -> bool {
        self.0.load(Relaxed) & Self::YIELD_MASK != 0
    }

    #[inline]
    pub fn is_stopping(&self) -> bool {
        self.0.load(Relaxed) & STOP != 0
    }

    #[inline]
    pub fn is_inside(&self) -> bool {
        self.0.load(Relaxed) & INSIDE != 0
    }

    pub fn ask_attention(&self) {
        self.0.fetch_or(ATTENTION, Relaxed);
    }

    pub fn take_attention(&self) -> bool {
        self.0.fetch_and(!ATTENTION, Relaxed) & ATTENTION != 0
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Running,
    Stopping,
    Stopped,
}

struct Roll<M> {
    members: Vec<M>,
    phase: Phase,
    /// Mutators that are waiting for the restart.
    waiting: usize,
    /// Threads that are waiting their turn to stop the world.
    queued: usize,
    stops: u64,
    last_out: Option<M>,
}

pub struct Handshake<M> {
    roll: Mutex<Roll<M>>,
    /// Mutators that the stopper is waiting for. Changed under the lock; read outside it only to spin.
    inside: AtomicUsize,
    for_stoppers: Condvar,
    for_mutators: Condvar,
    cores: usize,
}

impl<M: AsRef<Gate> + Clone> Handshake<M> {
    pub fn new(cores: usize) -> Self {
        Self {
            roll: Mutex::new(Roll {
                members: Vec::new(),
                phase: Phase::Running,
                waiting: 0,
                queued: 0,
                stops: 0,
                last_out: None,
            }),
            inside: AtomicUsize::new(0),
            for_stoppers: Condvar::new(),
            for_mutators: Condvar::new(),
            cores,
        }
    }

    /// Adds a member, outside the heap. Never waits for a pause.
    pub fn attach(&self, member: M) {
        let mut roll = lock(&self.roll);
        if roll.phase != Phase::Running {
            member.as_ref().0.fetch_or(STOP, Relaxed);
        }
        roll.members.push(member);
    }

    /// Removes a member that is outside the heap. Never waits for a pause.
    pub fn detach(&self, gate: &Gate) {
        let mut roll = lock(&self.roll);
        if let Some(index) =
            roll.members.iter().rposition(|member| std::ptr::eq(member.as_ref(), gate))
        {
            roll.members.swap_remove(index);
        }
    }

    pub fn count(&self, counts: impl Fn(&M) -> bool) -> usize {
        lock(&self.roll).members.iter().filter(|member| counts(member)).count()
    }

    /// During a stop: the cores that neither the stopper nor those whom it waits for need.
    pub fn spare_cores(&self) -> usize {
        self.cores.saturating_sub(1 + self.inside.load(Relaxed))
    }

    /// Says whether another thread is stopping the world, or waiting its turn to. If it is waiting, so
    /// does the caller, outside the heap, until that pause is over.
    pub fn give_way(&self) -> bool {
        let mut roll = lock(&self.roll);
        let (is_queued, stops) = (roll.queued != 0, roll.stops);
        while is_queued && roll.stops == stops {
            roll = wait(&self.for_mutators, roll);
        }
        is_queued || roll.phase != Phase::Running
    }

    /// Enters, after any pause. A `nested` thread is already inside a heap, where a stopper may be
    /// waiting for it; so it waits only for a pause that has begun, which depends on nobody.
    pub fn enter(&self, gate: &Gate, nested: bool) {
        let unless_stopping = |state| (state & STOP == 0).then_some(state | INSIDE);
        // Pairs with the `Release` in `restart`, as in `try_enter`.
        if gate.0.fetch_update(Acquire, Relaxed, unless_stopping).is_ok() {
            return;
        }
        let mut roll = lock(&self.roll);
        if nested && roll.phase == Phase::Stopping {
            self.inside.fetch_add(1, Relaxed);
        } else {
            roll.waiting += 1;
            while roll.phase != Phase::Running {
                roll = wait(&self.for_mutators, roll);
            }
            roll.waiting -= 1;
            if roll.waiting == 0 {
                self.for_stoppers.notify_all();
            }
        }
        gate.0.fetch_or(INSIDE, Relaxed);
    }

    #[inline(always)]
    pub fn leave(&self, gate: &Gate) {
        // Pairs with the `fetch_or` in `stop`: the pause sees all that the mutator did.
        let before = gate.0.fetch_sub(INSIDE, Release);
        if before & STOP != 0 {
            self.report_leaving(gate);
        }
    }

    #[cold]
    fn report_leaving(&self, gate: &Gate) {
        let mut roll = lock(&self.roll);
        if self.inside.fetch_sub(1, Relaxed) == 1 {
            roll.phase = Phase::Stopped;
            roll.last_out =
                roll.members.iter().find(|member| std::ptr::eq(member.as_ref(), gate)).cloned();
            self.for_stoppers.notify_all();
        }
    }

    /// Stops the world, from outside the heap. Those still inside after `slow_after` are passed to
    /// `on_slow`, which is called under the lock.
    pub fn stop(&self, slow_after: Duration, on_slow: impl Fn(&M)) -> Stop<'_, M> {
        let mut roll = lock(&self.roll);
        roll.queued += 1;
        while roll.phase != Phase::Running || roll.waiting != 0 {
            roll = wait(&self.for_stoppers, roll);
        }
        roll.queued -= 1;
        roll.stops += 1;
        let requested = Instant::now();
        // Pairs with the `Release` in `leave`, for those that had already left.
        let was_inside = |member: &&M| member.as_ref().0.fetch_or(STOP, AcqRel) & INSIDE != 0;
        let inside = roll.members.iter().filter(was_inside).count();
        self.inside.store(inside, Relaxed);
        roll.phase = if inside == 0 { Phase::Stopped } else { Phase::Stopping };
        if inside != 0 {
            drop(roll);
            Patience::new(inside + 1, self.cores).spin_until(|| self.inside.load(Relaxed) == 0);
            roll = self.wait_until_stopped(slow_after, on_slow);
        }
        Stop {
            handshake: self,
            requested,
            members: roll.members.clone(),
            last_out: roll.last_out.take(),
        }
    }

    fn wait_until_stopped(
        &self,
        slow_after: Duration,
        on_slow: impl Fn(&M),
    ) -> MutexGuard<'_, Roll<M>> {
        let (mut roll, mut slow) = (lock(&self.roll), false);
        while roll.phase != Phase::Stopped && !slow {
            (roll, slow) = wait_for(&self.for_stoppers, roll, slow_after);
        }
        if roll.phase != Phase::Stopped {
            roll.members.iter().filter(|member| member.as_ref().is_inside()).for_each(on_slow);
        }
        while roll.phase != Phase::Stopped {
            roll = wait(&self.for_stoppers, roll);
        }
        roll
    }

    /// Keeps members from coming and going during a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.roll)
    }

    /// In a forked child, those that were waiting are gone.
    pub fn forget_waiters(&self) {
        let mut roll = lock(&self.roll);
        (roll.waiting, roll.queued) = (0, 0);
    }

    fn restart(&self) {
        let mut roll = lock(&self.roll);
        roll.phase = Phase::Running;
        for member in &roll.members {
            // Pairs with the `Acquire` in `try_enter` and `enter`.
            member.as_ref().0.fetch_and(!STOP, Release);
        }
        drop(roll);
        self.for_mutators.notify_all();
        self.for_stoppers.notify_all();
    }
}

/// While it lasts, no mutator is inside the heap. Dropping it restarts them.
pub struct Stop<'a, M: AsRef<Gate> + Clone> {
    handshake: &'a Handshake<M>,
    /// When the request went out, which is after any earlier pause had ended.
    pub requested: Instant,
    /// Everyone attached when the world stopped; whoever attaches later has done nothing yet.
    pub members: Vec<M>,
    /// The mutator that the stop had to wait for longest.
    pub last_out: Option<M>,
}

impl<M: AsRef<Gate> + Clone> Drop for Stop<'_, M> {
    fn drop(&mut self) {
        self.handshake.restart();
    }
}
