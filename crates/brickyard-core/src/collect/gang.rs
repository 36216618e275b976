//! The gang of workers that a pause makes of its own thread, stopped mutators and the heaps' threads.
//!
//! The pausing thread is worker 0. It only ever *spawns* on our rayon pool and waits on a condition
//! variable of ours, because rayon's own ways to wait would let a foreign pool's worker run its
//! jobs inside the pause. Work is claimed, never assigned, so a helper that wakes late is not waited for.

use super::board::Board;
use super::workers::Workers;
use crate::report::{self, Interval, Phase, WorkerRecord};
use crate::sync::{Mutex, Patience, lock};
use std::sync::Arc;
use std::time::Instant;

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
        board.run(&timed, self.patience);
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
            board.dismiss();
        }
        self.records.iter().map(|record| std::mem::take(&mut *lock(record))).collect()
    }
}
