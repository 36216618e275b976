//! A queue of the embedder's code to run, with a thread that starts when it is first needed.
//!
//! Tasks arrive in batches. Each thread that runs them keeps a batch in a lane, so that several do not
//! contend for each task. They are still taken one at a time, and from the others' lanes in the end, so
//! one that blocks holds up no other.

use crate::memory::{Launched, Launcher};
use crate::sync::{Condvar, Mutex, lock, wait};
use crossbeam::utils::CachePadded;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{
    AtomicU64, AtomicUsize,
    Ordering::{Acquire, Relaxed, Release},
};

type Runner<T> = dyn Fn(&mut dyn Iterator<Item = T>) + Send + Sync;

const LANES: usize = 4;

/// Tasks that are made only when the queue has run out.
pub trait Reserve<B>: Send + Sync {
    fn len(&self) -> usize;

    /// Passes on some, if it can.
    fn draw(&self, enqueue: &dyn Fn(B));
}

struct Lane<B> {
    /// It is not empty. Its lock is taken before the queue's.
    batch: Mutex<Option<B>>,
    /// Changes under that lock.
    done: AtomicU64,
}

fn take_from<B: ExactSizeIterator>(batch: &mut Option<B>) -> Option<B::Item> {
    let task = batch.as_mut()?.next();
    batch.take_if(|batch| batch.len() == 0);
    task
}

struct Queue<B> {
    /// None is empty.
    waiting: VecDeque<B>,
    thread: Option<Launched>,
    /// There may be tasks in lanes or in the reserve that the thread has not seen.
    is_called: bool,
    ending: bool,
}

pub struct TaskQueue<B: Iterator> {
    queue: Mutex<Queue<B>>,
    arrived: Condvar,
    launcher: Arc<Launcher>,
    lanes: [CachePadded<Lane<B>>; LANES],
    next_lane: AtomicUsize,
    reserve: Option<Arc<dyn Reserve<B>>>,
    /// Since the start.
    queued: AtomicU64,
    /// How many forks lie between this process and the one that made the queue.
    forks: AtomicUsize,
    /// With no role there is no thread, and the embedder drains the queue.
    thread_role: Option<&'static str>,
    /// Takes tasks until there are none, and does not panic.
    run: Box<Runner<B::Item>>,
}

impl<B: ExactSizeIterator + Send + 'static> TaskQueue<B> {
    pub fn new(
        launcher: &Arc<Launcher>,
        thread_role: Option<&'static str>,
        reserve: Option<Arc<dyn Reserve<B>>>,
        run: impl Fn(&mut dyn Iterator<Item = B::Item>) + Send + Sync + 'static,
    ) -> Arc<Self> {
        let (waiting, thread, is_called, ending) = Default::default();
        let lane = |_| CachePadded::new(Lane { batch: Mutex::new(None), done: AtomicU64::new(0) });
        Arc::new(Self {
            queue: Mutex::new(Queue { waiting, thread, is_called, ending }),
            arrived: Condvar::new(),
            launcher: Arc::clone(launcher),
            lanes: std::array::from_fn(lane),
            next_lane: AtomicUsize::new(0),
            reserve,
            queued: AtomicU64::new(0),
            forks: AtomicUsize::new(0),
            thread_role,
            run: Box::new(run),
        })
    }

    /// How many tasks are waiting or running.
    pub fn backlog(&self) -> usize {
        // In this order, a task that goes on from one count to the next is never missed.
        let reserved = self.reserve.as_ref().map_or(0, |reserve| reserve.len());
        let done = self.done();
        reserved + self.queued.load(Relaxed).saturating_sub(done) as usize
    }

    /// How many tasks have ended.
    pub fn done(&self) -> u64 {
        // Pairs with `drain`: whoever sees none left sees what they did.
        self.lanes.iter().map(|lane| lane.done.load(Acquire)).sum()
    }

    /// Whether it has a thread, or is to have one, other than the caller's.
    pub fn is_run_elsewhere(&self) -> bool {
        self.thread_role.is_some()
            && !lock(&self.queue).thread.as_ref().is_some_and(Launched::is_this_thread)
    }

    pub fn enqueue(&self, tasks: B) {
        if tasks.len() != 0 {
            self.queued.fetch_add(tasks.len() as u64, Relaxed);
            lock(&self.queue).waiting.push_back(tasks);
        }
    }

    /// If the system refuses a thread, the tasks wait for the next call or for the embedder.
    pub fn wake(self: &Arc<Self>) {
        let Some(role) = self.thread_role.filter(|_| self.backlog() != 0) else { return };
        let mut queue = lock(&self.queue);
        if queue.thread.is_none() && !queue.ending {
            let queue_for_thread = Arc::clone(self);
            queue.thread = self.launcher.spawn(role, None, move || queue_for_thread.work()).ok();
        }
        queue.is_called = true;
        self.arrived.notify_one();
    }

    pub fn submit(self: &Arc<Self>, tasks: impl IntoIterator<IntoIter = B>) {
        self.enqueue(tasks.into_iter());
        self.wake();
    }

    fn work(&self) {
        loop {
            let mut queue = lock(&self.queue);
            while queue.waiting.is_empty() && !queue.is_called && !queue.ending {
                queue = wait(&self.arrived, queue);
            }
            if queue.ending {
                return;
            }
            queue.is_called = false;
            drop(queue);
            self.drain();
        }
    }

    /// Runs tasks on this thread until none is waiting, and returns how many.
    pub fn drain(&self) -> usize {
        let lane = &self.lanes[self.next_lane.fetch_add(1, Relaxed) % LANES];
        let (mut taken, mut running) = (0, None);
        let mut next = std::iter::from_fn(|| {
            let mut batch = lock(&lane.batch);
            // A task that forks has been written off in the child.
            if running.take() == Some(self.forks.load(Relaxed)) {
                lane.done.store(lane.done.load(Relaxed) + 1, Release);
            }
            let own = take_from(&mut batch);
            drop(batch);
            let task = own.or_else(|| self.refill(lane)).or_else(|| {
                self.reserve.as_ref()?.draw(&|tasks| self.enqueue(tasks));
                self.refill(lane)
            });
            let steal = |other: &CachePadded<Lane<B>>| take_from(&mut lock(&other.batch));
            let task = task.or_else(|| self.lanes.iter().find_map(steal))?;
            (taken, running) = (taken + 1, Some(self.forks.load(Relaxed)));
            Some(task)
        });
        (self.run)(&mut next);
        taken
    }

    fn refill(&self, lane: &Lane<B>) -> Option<B::Item> {
        let batch = &mut *lock(&lane.batch);
        if batch.is_none() {
            *batch = lock(&self.queue).waiting.pop_front();
        }
        take_from(batch)
    }

    /// Lets no task and no thread start during a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        (self.lanes.each_ref().map(|lane| lock(&lane.batch)), lock(&self.queue))
    }

    /// In a forked child, the tasks that had begun never end.
    pub fn forget_thread(&self) {
        let in_lanes = self.lanes.iter().map(|lane| lock(&lane.batch).as_ref().map_or(0, B::len));
        let (in_lanes, mut queue) = (in_lanes.sum::<usize>(), lock(&self.queue));
        std::mem::forget(queue.thread.take());
        let waiting = in_lanes + queue.waiting.iter().map(B::len).sum::<usize>();
        self.queued.store(self.done() + waiting as u64, Relaxed);
        self.forks.fetch_add(1, Relaxed);
    }

    /// Ends the thread, and runs what is left on this one.
    pub fn join(&self) {
        let thread = {
            let mut queue = lock(&self.queue);
            queue.ending = true;
            queue.thread.take()
        };
        self.arrived.notify_one();
        thread.into_iter().for_each(Launched::join);
        self.drain();
    }
}
