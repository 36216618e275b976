//! A thread that only starts others, on behalf of threads whose priority they should not inherit.
//!
//! Without privilege a thread cannot raise its priority, so one that a nice or idle thread starts
//! would hold up pauses for good. This one is started with the collector, and otherwise sleeps.

use super::os::{BareThread, Scheduling, SignalsBlocked, Task};
use std::ffi::c_void;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

/// One value at a time, from one thread to another.
struct Tray<T> {
    content: Mutex<Option<T>>,
    filled: Condvar,
}

impl<T> Tray<T> {
    fn new() -> Self {
        Self { content: Mutex::new(None), filled: Condvar::new() }
    }

    fn put(&self, value: T) {
        *lock(&self.content) = Some(value);
        self.filled.notify_one();
    }

    fn take(&self) -> T {
        let mut content = lock(&self.content);
        loop {
            match content.take() {
                Some(value) => return value,
                None => content = self.filled.wait(content).unwrap_or_else(PoisonError::into_inner),
            }
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Desk {
    scheduling: Scheduling,
    /// `None` tells the thread to end.
    job: Tray<Option<Box<dyn FnOnce() + Send>>>,
}

pub struct Starter {
    desk: Arc<Desk>,
    /// Held for the length of a job, and `None` once the thread has ended.
    thread: Mutex<Option<BareThread>>,
    /// A forked child has no such thread.
    process: u32,
}

extern "C" fn serve(desk: *mut c_void) -> *mut c_void {
    // SAFETY: the `Starter` keeps its desk until it has joined this thread.
    let desk = unsafe { &*desk.cast::<Desk>() };
    desk.scheduling.adopt();
    while let Some(job) = desk.job.take() {
        job();
    }
    Task::current().exit_value()
}

impl Starter {
    /// `None` if the system refuses a thread.
    pub fn new(scheduling: Scheduling) -> Option<Self> {
        let desk = Arc::new(Desk { scheduling, job: Tray::new() });
        let _inherited = SignalsBlocked::new();
        let argument = Arc::as_ptr(&desk).cast_mut().cast();
        // SAFETY: a desk is `Sync`, and `drop` joins the thread.
        let thread = unsafe { BareThread::spawn(c"brickyard-start", serve, argument) }?;
        Some(Self { desk, thread: Mutex::new(Some(thread)), process: std::process::id() })
    }

    /// Runs `job` on the starter's thread and waits for it, or runs it here if there is none.
    pub fn run<R: Send + 'static>(&self, job: impl FnOnce() -> R + Send + 'static) -> R {
        let Some(_turn) = self.turn().filter(|thread| thread.is_some()) else { return job() };
        let result = Arc::new(Tray::new());
        let reply = Arc::clone(&result);
        self.desk.job.put(Some(Box::new(move || reply.put(job()))));
        result.take()
    }

    pub fn join(&self) {
        if let Some(thread) = self.turn().and_then(|mut thread| thread.take()) {
            self.desk.job.put(None);
            thread.join();
        }
    }

    fn turn(&self) -> Option<MutexGuard<'_, Option<BareThread>>> {
        (self.process == std::process::id()).then(|| lock(&self.thread))
    }
}

impl Drop for Starter {
    fn drop(&mut self) {
        self.join();
    }
}
