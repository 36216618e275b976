//! The mailbox of the collector's own thread, which starts when it is first woken.

use crate::memory::{Launched, Launcher};
use crate::sync::{Condvar, Mutex, lock, wait, wait_for};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

#[derive(Default)]
struct Mailbox {
    thread: Option<Launched>,
    woken: bool,
    /// Whether its timer is running, so that a pause need not wake it.
    ticking: bool,
    /// The largest failed allocation of threads that asked for a collection, or zero for none failed.
    delegated: Option<usize>,
}

pub struct Conductor {
    work: Arc<dyn Fn() + Send + Sync>,
    mailbox: Mutex<Mailbox>,
    signal: Condvar,
    launcher: Arc<Launcher>,
    ending: AtomicBool,
    /// Pool threads that are marking.
    recruits: AtomicUsize,
}

impl Conductor {
    pub fn new(launcher: &Arc<Launcher>, work: impl Fn() + Send + Sync + 'static) -> Self {
        let (mailbox, signal, ending, recruits) = Default::default();
        let launcher = Arc::clone(launcher);
        Self { work: Arc::new(work), mailbox, signal, launcher, ending, recruits }
    }

    /// If the system refuses a thread, allocating threads still get the cycles done.
    pub fn wake(&self) {
        let mut mailbox = lock(&self.mailbox);
        mailbox.woken = true;
        if mailbox.thread.is_none() && !self.ending.load(Relaxed) {
            let work = Arc::clone(&self.work);
            mailbox.thread = self.launcher.spawn("cycle", None, move || work()).ok();
        }
        drop(mailbox);
        self.signal.notify_one();
    }

    pub fn notice_pause(&self, opened_cycle: bool) {
        if opened_cycle || !lock(&self.mailbox).ticking {
            self.wake();
        }
    }

    /// Asks for a collection, and for room for `failed_bytes` unless that is zero.
    pub fn delegate(&self, failed_bytes: usize) {
        let mut mailbox = lock(&self.mailbox);
        mailbox.delegated = mailbox.delegated.max(Some(failed_bytes));
        drop(mailbox);
        self.wake();
    }

    pub fn take_delegated(&self) -> Option<usize> {
        lock(&self.mailbox).delegated.take()
    }

    /// Counts one more pool thread as marking, unless there are `most` already.
    pub fn enlist_recruit(&self, most: usize) -> bool {
        let below_most = |recruits| (recruits < most).then_some(recruits + 1);
        self.recruits.fetch_update(Relaxed, Relaxed, below_most).is_ok()
    }

    pub fn dismiss_recruit(&self) {
        self.recruits.fetch_sub(1, Relaxed);
    }

    pub fn is_ending(&self) -> bool {
        self.ending.load(Relaxed)
    }

    /// Lets no thread start during a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.mailbox)
    }

    /// For a forked child, whose next pause starts another.
    pub fn forget_thread(&self) {
        std::mem::forget(std::mem::take(&mut *lock(&self.mailbox)));
        self.recruits.store(0, Relaxed);
    }

    pub fn join(&self) {
        let thread = {
            let mut mailbox = lock(&self.mailbox);
            self.ending.store(true, Relaxed);
            mailbox.thread.take()
        };
        self.signal.notify_one();
        thread.into_iter().for_each(Launched::join);
    }

    /// Sleeps until it is woken, or for `time` if there is one.
    pub fn sleep(&self, time: Option<Duration>) {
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
