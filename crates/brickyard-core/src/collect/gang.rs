//! The gang of workers that a pause makes of its own thread, stopped mutators and the heaps' threads.
//!
//! The pausing thread is worker 0. It only ever *spawns* on our rayon pool and waits on a condition
//! variable of ours, because rayon's own ways to wait would let a foreign pool's worker run its
//! jobs inside the pause. Work is claimed, never assigned, so a helper that wakes late is not waited for.

use super::Workers;
use crate::report::{self, Interval, Phase, WorkerRecord};
use crate::sync::{Condvar, Mutex, Patience, lock, wait};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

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
                posting = wait(&self.posted, posting);
            }
            seen = self.round.load(Relaxed);
            if posting.dismissed {
                return;
            }
            let Some(job) = posting.job else { continue };
            self.running.fetch_add(1, Relaxed);
            drop(posting);
            abort_on_panic(|| job(worker));
            let _posting = lock(&self.posting);
            if self.running.fetch_sub(1, Relaxed) == 1 {
                self.finished.notify_one();
            }
        }
    }

    fn post(&self, posting: Posting) {
        let mut current = lock(&self.posting);
        *current = posting;
        self.round.fetch_add(1, Relaxed);
        drop(current);
        self.posted.notify_all();
    }
}

/// The workers of one pause. It works alone until it is woken.
pub struct Gang<'a> {
    workers: &'a Workers,
    pub size: usize,
    pub patience: Patience,
    board: Option<Arc<Board>>,
    start: Instant,
    records: Vec<Mutex<WorkerRecord>>,
}

impl<'a> Gang<'a> {
    pub fn new(workers: &'a Workers, size: usize, cores: usize, start: Instant) -> Self {
        let records = (0..size).map(|_| Mutex::default()).collect();
        Self { workers, size, patience: Patience::new(size, cores), board: None, start, records }
    }

    /// How many workers `run` may use now.
    pub fn awake(&self) -> usize {
        if self.board.is_some() { self.size } else { 1 }
    }

    pub fn wake(&mut self) {
        if self.awake() < self.size {
            self.workers.call(self.board.insert(Arc::default()), self.size - 1, self.patience);
        }
    }

    /// Runs `job` on this thread and on whichever helpers come in time, and waits for them all.
    pub fn run(&self, phase: Phase, job: impl Fn(usize) + Sync) {
        let timed = |worker: usize| self.time(phase, worker, || job(worker));
        let Some(board) = &self.board else { return timed(0) };
        // SAFETY: the job is withdrawn below, and we wait for all who took it, before it goes out of
        // scope. Unwinding past that aborts.
        let job = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(&timed) };
        board.post(Posting { job: Some(job), dismissed: false });
        abort_on_panic(|| timed(0));
        lock(&board.posting).job = None;
        self.patience.spin_until(|| board.running.load(Relaxed) == 0);
        let mut posting = lock(&board.posting);
        while board.running.load(Relaxed) != 0 {
            posting = wait(&board.finished, posting);
        }
    }

    /// Counts `work` as a worker's share of a phase.
    pub fn time<R>(&self, phase: Phase, worker: usize, work: impl FnOnce() -> R) -> R {
        let _span = report::live_worker(worker);
        let began = Instant::now();
        let result = work();
        let interval = Interval { phase, offset: began - self.start, duration: began.elapsed() };
        lock(&self.records[worker]).intervals.push(interval);
        result
    }

    pub fn credit(&self, worker: usize, marked_bytes: usize, stolen: usize) {
        let mut record = lock(&self.records[worker]);
        record.marked_bytes += marked_bytes;
        record.stolen += stolen;
    }

    /// Sends the helpers away, and returns what each worker did.
    pub fn dismiss(self) -> Vec<WorkerRecord> {
        if let Some(board) = &self.board {
            self.workers.withdraw_call();
            board.post(Posting { job: None, dismissed: true });
        }
        self.records.iter().map(|record| std::mem::take(&mut *lock(record))).collect()
    }
}
