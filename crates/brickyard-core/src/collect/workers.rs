//! Who helps in a pause: mutators that it has stopped, and a thread for each heap.
//!
//! A stopped mutator comes first, because it is on a core already. Were it to sleep, its core would
//! have to be woken twice, for a helper and for the restart; and a scheduler often puts the woken
//! thread on the waker's core instead, where it is of no use.

use super::board::Board;
use crate::memory::{Launched, Launcher};
use crate::sync::{Mutex, Patience, lock};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// Asks the mutators that stand by to be workers 1 to `seats`.
struct Call {
    board: Arc<Board>,
    seats: usize,
    patience: Patience,
}

struct Pool {
    rayon: rayon::ThreadPool,
    threads: Vec<Launched>,
}

pub struct Workers {
    count: usize,
    /// Started when first needed.
    pool: Mutex<Option<Pool>>,
    /// Cleared by `start_ahead`.
    starts_on_demand: AtomicBool,
    launcher: Arc<Launcher>,
    standing_by: AtomicUsize,
    call: Mutex<Option<Call>>,
    /// Whether there is a call. Changed under its lock; read outside it only to spin.
    is_calling: AtomicBool,
}

impl Workers {
    pub fn new(count: usize, launcher: &Arc<Launcher>) -> Self {
        let (pool, standing_by, call, is_calling) = Default::default();
        let (starts_on_demand, launcher) = (AtomicBool::new(true), Arc::clone(launcher));
        Self { count, pool, starts_on_demand, launcher, standing_by, call, is_calling }
    }

    /// Starts the threads before a pause in which none may start. From then on only this call does.
    pub fn start_ahead(&self, gang_size: usize) {
        let mut pool = lock(&self.pool);
        self.starts_on_demand.store(false, Relaxed);
        if pool.is_none() && gang_size > 1 {
            *pool = self.start_pool();
        }
    }

    /// Keeps a stopped mutator awake for a short while, unless `spare_cores` are taken by others, and
    /// has it help if the pause calls meanwhile.
    pub fn stand_by(&self, spare_cores: usize, is_over: impl Fn() -> bool) {
        let if_spare = |count| (count < spare_cores).then_some(count + 1);
        if self.standing_by.fetch_update(Relaxed, Relaxed, if_spare).is_err() {
            return;
        }
        Patience::SPINNING.spin_until(|| is_over() || self.is_calling.load(Relaxed));
        if let Some(Call { board, seats: worker, patience }) = self.take_seat() {
            board.help(worker, patience);
            Patience::SPINNING.spin_until(is_over);
        }
        self.standing_by.fetch_sub(1, Relaxed);
    }

    /// The call as it was before its last seat was taken.
    fn take_seat(&self) -> Option<Call> {
        let mut call = lock(&self.call);
        let taken = call.take()?;
        let rest = Call { board: Arc::clone(&taken.board), seats: taken.seats - 1, ..taken };
        self.is_calling.store(rest.seats != 0, Relaxed);
        *call = (rest.seats != 0).then_some(rest);
        Some(taken)
    }

    /// Sends up to `helpers` to the board, as workers 1 and up.
    pub(super) fn call(&self, board: &Arc<Board>, helpers: usize, patience: Patience) {
        let seats = self.standing_by.load(Relaxed).min(helpers);
        if seats != 0 {
            let mut call = lock(&self.call);
            *call = Some(Call { board: Arc::clone(board), seats, patience });
            self.is_calling.store(true, Relaxed);
        }
        for worker in seats + 1..=helpers {
            let board = Arc::clone(board);
            self.spawn(move || board.help(worker, patience));
        }
    }

    pub(super) fn withdraw_call(&self) {
        while self.take_seat().is_some() {}
    }

    /// Runs `job` on the pool. If the system refuses us threads it is dropped: no job is essential.
    pub fn spawn(&self, job: impl FnOnce() + Send + 'static) {
        let mut pool = lock(&self.pool);
        if pool.is_none() && self.starts_on_demand.load(Relaxed) {
            *pool = self.start_pool();
        }
        if let Some(pool) = &*pool {
            pool.rayon.spawn(job);
        }
    }

    fn start_pool(&self) -> Option<Pool> {
        // A worker's first theft would set this up, once for the process. A `fork` can wait for this
        // thread but not for that, and a child forked in the middle of it would hang.
        crossbeam::epoch::default_collector();
        let mut threads = Vec::new();
        let builder =
            rayon::ThreadPoolBuilder::new().num_threads(self.count).spawn_handler(|worker| {
                let role = format!("h{}", worker.index());
                threads.push(self.launcher.spawn(&role, Some(512 << 10), || worker.run())?);
                Ok(())
            });
        match builder.build() {
            Ok(rayon) => Some(Pool { rayon, threads }),
            // Rayon has told those that did start to end.
            Err(_) => {
                threads.into_iter().for_each(Launched::join);
                None
            }
        }
    }

    /// Lets no thread start during a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        (lock(&self.call), lock(&self.pool))
    }

    /// In a forked child the pool has no threads, and its locks may be held.
    pub fn forget_threads(&self) {
        std::mem::forget(lock(&self.pool).take());
        self.standing_by.store(0, Relaxed);
    }

    /// Waits for the jobs and ends the threads.
    pub fn join(&self) {
        let pool = lock(&self.pool).take();
        if let Some(Pool { rayon, threads }) = pool {
            drop(rayon);
            threads.into_iter().for_each(Launched::join);
        }
    }
}
