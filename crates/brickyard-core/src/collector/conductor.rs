//! The collector's own thread. It works on the background cycle when a core is free, collects on
//! behalf of threads that cannot, and gives memory back after a delay. With nothing to do it sleeps
//! with no timer.

use super::errands;
use super::local::Attachment;
use super::schedule::Request;
use super::shared::Shared;
use crate::collect::background::Stage;
use crate::memory::Launcher;
use crate::sync::{Condvar, Mutex, lock, wait, wait_for};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How long it leaves a cycle to the mutators while they have every core.
const STANDBY: Duration = Duration::from_millis(4);
/// A program that has gone idle with a heap this large gets one cycle, in case much of it has died.
const IDLE_CYCLE_BYTES: usize = 32 << 20;

#[derive(Default)]
struct Mailbox {
    thread: Option<JoinHandle<()>>,
    woken: bool,
    /// Whether its timer is running, so that a pause need not wake it.
    ticking: bool,
    /// The largest failed allocation of threads that asked for a collection, or zero for none failed.
    delegated: Option<usize>,
}

#[derive(Default)]
pub struct Conductor {
    mailbox: Mutex<Mailbox>,
    signal: Condvar,
    launcher: Launcher,
    ending: AtomicBool,
    /// Pool threads that are marking.
    recruits: AtomicUsize,
}

impl Conductor {
    /// If the system refuses a thread, allocating threads still get the cycles done.
    pub fn wake(&self, shared: &Arc<Shared>) {
        let mut mailbox = lock(&self.mailbox);
        mailbox.woken = true;
        if mailbox.thread.is_none() && !self.ending.load(Relaxed) {
            let shared = Arc::clone(shared);
            let thread = std::thread::Builder::new().name("brickyard".into());
            mailbox.thread = self.launcher.spawn(thread, move || conduct(&shared)).ok();
        }
        drop(mailbox);
        self.signal.notify_one();
    }

    pub fn notice_pause(&self, shared: &Arc<Shared>, opened_cycle: bool) {
        if opened_cycle || !lock(&self.mailbox).ticking {
            self.wake(shared);
        }
    }

    /// Lets no thread start during a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        (lock(&self.mailbox), self.launcher.wait_until_started())
    }

    /// For a forked child, whose next pause starts another.
    pub fn forget_thread(&self) {
        std::mem::forget(std::mem::take(&mut *lock(&self.mailbox)));
        self.recruits.store(0, Relaxed);
    }

    pub fn is_this_thread(&self) -> bool {
        let this = std::thread::current().id();
        lock(&self.mailbox).thread.as_ref().is_some_and(|thread| thread.thread().id() == this)
    }

    pub fn join(&self) {
        let thread = {
            let mut mailbox = lock(&self.mailbox);
            self.ending.store(true, Relaxed);
            mailbox.thread.take()
        };
        self.signal.notify_one();
        errands::join(thread);
    }

    /// Sleeps until it is woken, or for `time` if there is one.
    fn sleep(&self, time: Option<Duration>) {
        let mut mailbox = lock(&self.mailbox);
        mailbox.ticking = time.is_some();
        if !mailbox.woken && !self.ending.load(Relaxed) {
            mailbox = match time {
                Some(time) => wait_for(&self.signal, mailbox, time).0,
                None => wait(&self.signal, mailbox),
            };
        }
        mailbox.woken = false;
    }
}

impl Shared {
    /// For a thread that cannot collect, because it is inside another heap.
    pub(super) fn delegate_attention(self: &Arc<Self>, failed_bytes: usize) {
        if failed_bytes != 0
            || self.is_gen0_spent()
            || self.is_short()
            || self.triggers.external_left.load(Relaxed) <= 0
        {
            let mut mailbox = lock(&self.conductor.mailbox);
            mailbox.delegated = mailbox.delegated.max(Some(failed_bytes));
            drop(mailbox);
            self.conductor.wake(self);
        }
    }

    /// Has one more of the heaps' threads mark, until it runs dry or a pause wants it.
    fn recruit(self: &Arc<Self>) {
        self.conductor.recruits.fetch_add(1, Relaxed);
        let shared = Arc::clone(self);
        self.workers.spawn(move || {
            let marker = Attachment::new(&shared, None);
            while shared.background.has_packets()
                && !shared.conductor.ending.load(Relaxed)
                && marker.try_enter()
            {
                marker.help(|_| false);
                // SAFETY: we entered, and hold no references.
                unsafe { marker.leave() };
            }
            shared.conductor.recruits.fetch_sub(1, Relaxed);
        });
    }
}

/// What the conductor remembers from one tick of its timer to the next.
struct Housekeeping {
    last_tick: Instant,
    allocated: u64,
    /// The value of `allocated` at the last cycle that idleness brought about.
    collected_at: u64,
}

impl Housekeeping {
    /// Returns the time until the next tick, if there is any reason for one.
    fn tick(&mut self, shared: &Arc<Shared>) -> Option<Duration> {
        let supply = &shared.space.supply;
        let delay = shared.settings.release_delay.max(Duration::from_millis(1));
        let allocated = shared.triggers.allocated.load(Relaxed);
        let wants_cycle = shared.settings.background
            && allocated != self.collected_at
            && supply.used_bytes() >= IDLE_CYCLE_BYTES;
        if let Some(left) = delay.checked_sub(self.last_tick.elapsed()) {
            return Some(left);
        }
        self.last_tick = Instant::now();
        shared.space.release(supply.take_unneeded());
        let is_idle = std::mem::replace(&mut self.allocated, allocated) == allocated;
        if is_idle && wants_cycle {
            self.collected_at = allocated;
            shared.pause(Request::Open);
        }
        while is_idle
            && shared.can_defragment()
            && shared.triggers.allocated.load(Relaxed) == allocated
        {
            shared.pause(Request::Defragment);
        }
        (!is_idle || wants_cycle || supply.warm_regions() != 0).then_some(delay)
    }
}

fn conduct(shared: &Arc<Shared>) {
    let (conductor, me) = (&shared.conductor, Attachment::new(shared, None));
    let mut housekeeping =
        Housekeeping { last_tick: Instant::now(), allocated: 0, collected_at: 0 };
    while !conductor.ending.load(Relaxed) {
        shared.close_cycle_spans();
        let delegated = lock(&conductor.mailbox).delegated.take();
        match delegated {
            Some(0) => shared.attend(),
            Some(bytes) => _ = shared.make_room(bytes),
            None => {}
        }
        if shared.background.stage() == Stage::Idle {
            let next_tick = housekeeping.tick(shared);
            if shared.background.stage() == Stage::Idle {
                conductor.sleep(next_tick);
            }
            continue;
        }
        // Taking a busy core would stall its mutator for a whole time slice, which its own short
        // assists do not. So we step in only if they have stopped allocating.
        let spare_cores = shared
            .settings
            .cpus
            .saturating_sub(shared.handshake.count(|member| member.as_ref().is_inside()));
        if spare_cores == 0 {
            let allocated = shared.triggers.allocated.load(Relaxed);
            conductor.sleep(Some(STANDBY));
            if shared.triggers.allocated.load(Relaxed) - allocated >= 256 << 10 {
                continue;
            }
        }
        let most_recruits = shared.triggers.active_heaps.load(Relaxed).min(spare_cores) / 2;
        if conductor.recruits.load(Relaxed) < most_recruits && shared.background.has_packets() {
            shared.recruit();
        }
        if !me.advance_cycle() {
            conductor.sleep(Some(Duration::from_micros(200)));
        }
    }
}
