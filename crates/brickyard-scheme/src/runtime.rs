//! What a program's threads share outside the heap, and how the program ends.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use brickyard::{Collection, Collector, Root};

use crate::bytecode::Code;
use crate::error::{Error, Result};
use crate::reader::Reader;
use crate::value::World;

pub type Input = Reader<BufReader<Box<dyn Read + Send>>>;

pub struct Runtime {
    pub code: Arc<Code>,
    pub world: Root<World<'static>>,
    pub started: Instant,
    input: Mutex<Input>,
    output: Mutex<Box<dyn Write + Send>>,
    /// Its holder never enters the heap, so it may be taken inside.
    status: Mutex<Status>,
    changed: Condvar,
    /// Mirrors `Status::outcome`. The pause that `wait_for_end` then asks for makes it visible to all.
    ended: AtomicBool,
    admitted: AtomicUsize,
}

#[derive(Default)]
struct Status {
    outcome: Option<Result<u8>>,
    threads: usize,
    reading: usize,
    /// The threads that wait for another, and have looked since the latest of the `changes`.
    stuck: usize,
    changes: u64,
}

/// Counts a thread as running until it is dropped.
pub struct Membership(Arc<Runtime>, usize);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Runtime {
    pub fn new(
        code: Arc<Code>,
        world: Root<World<'static>>,
        input: Box<dyn Read + Send>,
        output: Box<dyn Write + Send>,
    ) -> Self {
        Self {
            code,
            world,
            started: Instant::now(),
            input: Mutex::new(Reader::new(BufReader::new(input))),
            output: Mutex::new(output),
            status: Mutex::default(),
            changed: Condvar::new(),
            ended: AtomicBool::new(false),
            admitted: AtomicUsize::new(0),
        }
    }

    /// Waits for the program's outcome, and then for its threads to stop.
    pub fn wait_for_end(&self, collector: &Collector) -> Result<u8> {
        let busy = |status: &Status| status.threads - status.reading;
        // The thread that ended the program leaves by itself. A pause makes any others look up.
        if busy(&self.wait_while(|status| status.outcome.is_none())) > 0 && self.has_forked() {
            collector.collect(Collection::Gen0).map_err(Error::new)?;
        }
        drop(self.wait_while(|status| busy(status) > 0));
        let flushed = self.write(|output| output.flush());
        let outcome = lock(&self.status).outcome.clone().expect("the program has ended");
        outcome.and_then(|status| flushed.map(|()| status))
    }

    pub fn admit(self: &Arc<Self>) -> Membership {
        self.change(|status| status.threads += 1);
        Membership(Arc::clone(self), self.admitted.fetch_add(1, Relaxed))
    }

    fn has_forked(&self) -> bool {
        self.admitted.load(Relaxed) > 1
    }

    /// Ends the program, unless it has ended already.
    pub fn end(&self, outcome: Result<u8>) {
        self.change(|status| {
            status.outcome.get_or_insert(outcome);
            self.ended.store(true, Relaxed);
        });
    }

    /// The error only unwinds the thread: the program has its outcome.
    pub fn check_running(&self) -> Result<()> {
        if self.ended.load(Relaxed) { Err(Error::new("the program has ended")) } else { Ok(()) }
    }

    fn change(&self, change: impl FnOnce(&mut Status)) {
        let mut status = lock(&self.status);
        change(&mut status);
        status.stuck = 0;
        status.changes += 1;
        self.changed.notify_all();
    }

    /// Has every thread in `wait_until` look again.
    pub fn wake(&self) {
        self.change(|_| {});
    }

    fn wait_while(&self, mut waits: impl FnMut(&Status) -> bool) -> MutexGuard<'_, Status> {
        let waited = self.changed.wait_while(lock(&self.status), |status| waits(status));
        waited.unwrap_or_else(PoisonError::into_inner)
    }

    /// Blocks until another thread makes `ready` true and calls `wake`.
    pub fn wait_until(&self, ready: impl Fn() -> bool) -> Result<()> {
        let mut status = lock(&self.status);
        while !ready() {
            self.check_running()?;
            status.stuck += 1;
            if status.stuck == status.threads {
                return Err(Error::new("deadlock: every thread is waiting for another"));
            }
            let seen = status.changes;
            let waited = self.changed.wait_while(status, |status| status.changes == seen);
            status = waited.unwrap_or_else(PoisonError::into_inner);
        }
        Ok(())
    }

    pub fn sleep(&self, time: Duration) {
        drop(self.changed.wait_timeout_while(lock(&self.status), time, |s| s.outcome.is_none()));
    }

    pub fn read<T>(&self, read: impl FnOnce(&mut Input) -> Result<T>) -> Result<T> {
        // A prompt should show before its answer is awaited.
        self.write(|output| output.flush())?;
        self.change(|status| status.reading += 1);
        let result = read(&mut lock(&self.input));
        self.change(|status| status.reading -= 1);
        result.map_err(|error| Error::new(error.in_file("standard input")))
    }

    /// A closed pipe, as under `| head`, ends the program quietly.
    pub fn write(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        match write(&mut *lock(&self.output)) {
            Ok(()) => {}
            Err(error) if error.kind() == ErrorKind::BrokenPipe => self.end(Ok(0)),
            Err(error) => return Err(Error::new(format_args!("cannot write the output: {error}"))),
        }
        Ok(())
    }
}

impl Membership {
    pub fn runtime(&self) -> &Arc<Runtime> {
        &self.0
    }

    /// The end of the thread's name, which the collector's reports use. It has room for five bytes.
    pub fn role(&self) -> String {
        format!("s{}", self.1 % 10_000)
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        self.0.change(|status| status.threads -= 1);
    }
}
