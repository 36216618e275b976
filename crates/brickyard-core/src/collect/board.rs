//! Where a pause posts each step for its helpers, and waits for those that took it.

use crate::sync::{Condvar, Mutex, Patience, lock, wait};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A half-done collection cannot be undone, so a panic in one ends the process. Asking whether the
/// thread is panicking would not do: it may have begun the collection while it was unwinding.
pub fn abort_on_panic<R>(work: impl FnOnce() -> R) -> R {
    struct Abort;

    impl Drop for Abort {
        fn drop(&mut self) {
            use std::io::Write;
            let _ = writeln!(
                std::io::stderr(),
                "brickyard: a panic during a collection left the heap unusable; aborting"
            );
            std::process::abort();
        }
    }

    let abort = Abort;
    let result = work();
    std::mem::forget(abort);
    result
}

type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Posting {
    job: Option<Job<'static>>,
    dismissed: bool,
    /// Helpers that wait for `posted`. Waking nobody would still cost a system call.
    sleepers: usize,
    /// The same for `finished`.
    is_awaited: bool,
}

/// The counters change under the lock, and are read outside it only to spin.
#[derive(Default)]
pub(super) struct Board {
    posting: Mutex<Posting>,
    round: AtomicUsize,
    running: AtomicUsize,
    posted: Condvar,
    finished: Condvar,
}

impl Board {
    pub fn help(&self, worker: usize, patience: Patience) {
        let mut seen = 0;
        loop {
            patience.spin_until(|| self.round.load(Relaxed) != seen);
            let mut posting = lock(&self.posting);
            while self.round.load(Relaxed) == seen {
                posting.sleepers += 1;
                posting = wait(&self.posted, posting);
                posting.sleepers -= 1;
            }
            seen = self.round.load(Relaxed);
            if posting.dismissed {
                return;
            }
            let Some(job) = posting.job else { continue };
            self.running.fetch_add(1, Relaxed);
            drop(posting);
            abort_on_panic(|| job(worker));
            let posting = lock(&self.posting);
            if self.running.fetch_sub(1, Relaxed) == 1 && posting.is_awaited {
                self.finished.notify_one();
            }
        }
    }

    /// Runs `job` as worker 0, and waits for the helpers that came in time to take it too.
    pub fn run(&self, job: Job, patience: Patience) {
        // SAFETY: the job is withdrawn below, and we wait for all who took it, before it goes out of
        // scope. Unwinding past that aborts.
        let posted = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) };
        self.post(Some(posted));
        abort_on_panic(|| job(0));
        lock(&self.posting).job = None;
        patience.spin_until(|| self.running.load(Relaxed) == 0);
        let mut posting = lock(&self.posting);
        while self.running.load(Relaxed) != 0 {
            posting.is_awaited = true;
            posting = wait(&self.finished, posting);
            posting.is_awaited = false;
        }
    }

    pub fn dismiss(&self) {
        self.post(None);
    }

    /// With no job, the helpers are dismissed.
    fn post(&self, job: Option<Job<'static>>) {
        let mut posting = lock(&self.posting);
        (posting.job, posting.dismissed) = (job, job.is_none());
        self.round.fetch_add(1, Relaxed);
        let has_sleepers = posting.sleepers != 0;
        drop(posting);
        if has_sleepers {
            self.posted.notify_all();
        }
    }
}
