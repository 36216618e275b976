//! A queue of the embedder's code to run, with a thread that starts when it is first needed.
//! Tasks arrive in batches, and are taken one at a time.

use crate::memory::{Launched, Launcher};
use crate::sync::{Condvar, Mutex, lock, wait};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{
    AtomicU64, AtomicUsize,
    Ordering::{Acquire, Relaxed, Release},
};

type Runner<T> = dyn Fn(&mut dyn Iterator<Item = T>) + Send + Sync;

struct Queue<B> {
    /// None is empty.
    waiting: VecDeque<B>,
    thread: Option<Launched>,
    ending: bool,
}

pub struct TaskQueue<B: Iterator> {
    queue: Mutex<Queue<B>>,
    arrived: Condvar,
    launcher: Arc<Launcher>,
    /// Waiting or running.
    backlog: AtomicUsize,
    done: AtomicU64,
    /// With no role there is no thread, and the embedder drains the queue.
    thread_role: Option<&'static str>,
    /// Takes tasks until there are none, and does not panic.
    run: Box<Runner<B::Item>>,
}

impl<B: ExactSizeIterator + Send + 'static> TaskQueue<B> {
    pub fn new(
        launcher: &Arc<Launcher>,
        thread_role: Option<&'static str>,
        run: impl Fn(&mut dyn Iterator<Item = B::Item>) + Send + Sync + 'static,
    ) -> Arc<Self> {
        let queue = Mutex::new(Queue { waiting: VecDeque::new(), thread: None, ending: false });
        Arc::new(Self {
            queue,
            arrived: Condvar::new(),
            launcher: Arc::clone(launcher),
            backlog: AtomicUsize::new(0),
            done: AtomicU64::new(0),
            thread_role,
            run: Box::new(run),
        })
    }

    pub fn backlog(&self) -> usize {
        // Pairs with `drain`: whoever sees none left sees what they did.
        self.backlog.load(Acquire)
    }

    /// How many tasks have ended.
    pub fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }

    /// Whether it has a thread, or is to have one, other than the caller's.
    pub fn is_run_elsewhere(&self) -> bool {
        self.thread_role.is_some()
            && !lock(&self.queue).thread.as_ref().is_some_and(Launched::is_this_thread)
    }

    pub fn enqueue(&self, tasks: B) {
        if tasks.len() != 0 {
            self.backlog.fetch_add(tasks.len(), Relaxed);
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
        self.arrived.notify_one();
    }

    pub fn submit(self: &Arc<Self>, tasks: impl IntoIterator<IntoIter = B>) {
        self.enqueue(tasks.into_iter());
        self.wake();
    }

    fn work(&self) {
        loop {
            let mut queue = lock(&self.queue);
            while queue.waiting.is_empty() && !queue.ending {
                queue = wait(&self.arrived, queue);
            }
            if queue.ending {
                return;
            }
            drop(queue);
            self.drain();
        }
    }

    /// Runs tasks on this thread until none is waiting, and returns how many.
    pub fn drain(&self) -> usize {
        let (mut taken, mut running) = (0, 0);
        let mut next = std::iter::from_fn(|| {
            // A task that forks has been written off in the child.
            let done = std::mem::take(&mut running);
            self.done.fetch_add(done as u64, Relaxed);
            let _ =
                self.backlog.fetch_update(Release, Relaxed, |backlog| backlog.checked_sub(done));
            let waiting = &mut lock(&self.queue).waiting;
            let task = waiting.front_mut()?.next()?;
            waiting.pop_front_if(|batch| batch.len() == 0);
            (taken, running) = (taken + 1, 1);
            Some(task)
        });
        (self.run)(&mut next);
        taken
    }

    /// Lets no task and no thread start during a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.queue)
    }

    /// In a forked child, the tasks that had begun never end.
    pub fn forget_thread(&self) {
        let mut queue = lock(&self.queue);
        std::mem::forget(queue.thread.take());
        self.backlog.store(queue.waiting.iter().map(B::len).sum(), Relaxed);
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
