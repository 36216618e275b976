//! Stopping threads that never poll. The loom models compile this file as it is.
//!
//! A thread is *at rest* when it has saved its registers on its stack, has published how far that reaches,
//! and will touch no object until it has seen that no stop is on. It comes to rest in the signal's
//! handler, at the end of a stretch in which it has put the signal off, or ahead of a blocking call.
//!
//! ```text
//!            stop: signal                 park                restart            come_back
//! running ----------------> STOP ------------------> top+STOP --------> top ---------------> running
//!    |                                                   ^
//!    +--- try_rest ---> top --- stop: no signal ---------+
//! ```
//!
//! All of that is one word, changed only by read-modify-writes. So either the stopper finds a thread at
//! rest, or the thread finds `STOP` and parks. A signal only makes a thread look: a late one is harmless,
//! and one that a thread lets pass is sent again.
//! A thread that a stop has kept waiting says so with `KEPT`, and is back before the next can begin.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicU8, AtomicUsize, compiler_fence};

const STOP: usize = 1;
const KEPT: usize = 2;
/// The rest of the word: the top of the stack, or zero while the thread runs.
const TOP: usize = !(STOP | KEPT);

/// The handler does not park.
const DEFERRING: u8 = 1;
/// The same, once.
const LENIENT: u8 = 2;

/// Where threads sleep. Both calls must be safe in a signal's handler.
pub trait Bell {
    /// Has the sleepers look again. They see all that the caller has done.
    fn ring(&self);
    fn wait_until(&self, is_done: impl Fn() -> bool);
    /// The same, for a short time that grows with the `round`. Says whether it is done.
    fn wait_a_while(&self, round: u32, is_done: impl Fn() -> bool) -> bool;
}

/// One thread's part of the protocol.
#[derive(Default)]
pub struct Presence {
    state: AtomicUsize,
    /// Only the thread and its own handler use this.
    mood: AtomicU8,
}

impl Presence {
    /// Runs `work`, in which the handler does not park. Also says whether a stop is waiting for the
    /// caller, who should then park.
    #[inline(always)]
    pub fn deferring<R>(&self, work: impl FnOnce() -> R) -> (R, bool) {
        let was_deferring = self.mood.load(Relaxed) == DEFERRING;
        self.mood.store(DEFERRING, Relaxed);
        // These keep the order in which the handler, on this very thread, sees the steps.
        compiler_fence(SeqCst);
        let result = work();
        compiler_fence(SeqCst);
        self.mood.store(if was_deferring { DEFERRING } else { 0 }, Relaxed);
        compiler_fence(SeqCst);
        (result, self.is_awaited() && !was_deferring)
    }

    /// Runs `work`, outside any such stretch. Neither the signals in it nor the first after it park the
    /// thread, which so gets some way beyond it before a stop can find it at rest.
    pub fn letting_signal_pass(&self, work: impl FnOnce()) {
        self.mood.store(DEFERRING, Relaxed);
        compiler_fence(SeqCst);
        work();
        compiler_fence(SeqCst);
        self.mood.store(LENIENT, Relaxed);
    }

    /// For the handler.
    pub fn must_park(&self) -> bool {
        let mood = self.mood.load(Relaxed);
        self.mood.store(mood & !LENIENT, Relaxed);
        self.is_awaited() && mood == 0
    }

    #[inline(always)]
    fn is_awaited(&self) -> bool {
        self.state.load(Relaxed) == STOP
    }

    /// Comes to rest, unless a stop is waiting for this thread. It must then park first, or the signal
    /// would interrupt its blocking call. `top` is aligned.
    pub fn try_rest(&self, top: usize) -> bool {
        // Pairs with the `Acquire` in `stop` and `resting_at`: the pause sees all that the thread did.
        self.state.compare_exchange(0, top, Release, Relaxed).is_ok()
    }

    /// The top of the thread's stack, if it is at rest.
    pub fn resting_at(&self) -> Option<usize> {
        Some(self.state.load(Acquire) & TOP).filter(|&top| top != 0)
    }
}

pub struct Rendezvous<B> {
    pub for_stopper: B,
    pub for_threads: B,
}

impl<B: Bell> Rendezvous<B> {
    /// Returns when all of `threads` are at rest. There is one stopper at a time, and it is not among them.
    pub fn stop<T: AsRef<Presence>>(&self, threads: &[T], signal: impl Fn(&T)) {
        let all = || threads.iter().map(T::as_ref);
        self.for_stopper.wait_until(|| all().all(|it| it.state.load(Relaxed) & KEPT == 0));
        for thread in threads {
            if thread.as_ref().state.fetch_or(STOP, AcqRel) & TOP == 0 {
                signal(thread);
            }
        }
        let is_running = |thread: &&T| thread.as_ref().resting_at().is_none();
        let mut round = 0;
        while !self.for_stopper.wait_a_while(round, || !threads.iter().any(|it| is_running(&it))) {
            threads.iter().filter(is_running).for_each(&signal);
            round += 1;
        }
    }

    pub fn restart<T: AsRef<Presence>>(&self, threads: &[T]) {
        for thread in threads {
            // Pairs with the `Acquire` in `come_back`: the thread sees all that the pause did.
            thread.as_ref().state.fetch_and(!STOP, Release);
        }
        self.for_threads.ring();
    }

    /// Rests for the length of the stop that is waiting for this thread, if there is one.
    pub fn park(&self, me: &Presence, top: usize) {
        // The `Release` is as in `try_rest`.
        if me.state.compare_exchange(STOP, top | STOP | KEPT, Release, Relaxed).is_ok() {
            self.for_stopper.ring();
            self.come_back(me);
        }
    }

    /// Ends a rest, once no stop is on.
    pub fn come_back(&self, me: &Presence) {
        let unless_stopped = |state| (state & STOP == 0).then_some(0);
        loop {
            match me.state.fetch_update(Acquire, Relaxed, unless_stopped) {
                Ok(before) if before & KEPT != 0 => return self.for_stopper.ring(),
                Ok(_) => return,
                Err(_) => _ = me.state.fetch_or(KEPT, Relaxed),
            }
            self.for_threads.wait_until(|| me.state.load(Relaxed) & STOP == 0);
        }
    }
}
