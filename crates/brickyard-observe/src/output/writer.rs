//! The thread that writes an output's records, so that no pause waits for a disk or a pipe.
//!
//! It starts with the first record, and can be stopped and started again. Without it, because the
//! system refuses a thread or the process is exiting, whoever brings a record writes it.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, TryLockError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use brickyard::__private::ThreadBuilder;

use super::desk::{Complaint, Desk, Sink};
use super::record::Record;

/// Beyond this many waiting records new ones are dropped: stuck output must not exhaust memory.
const MOST_QUEUED: usize = 1 << 16;
/// The writer rests between batches, so that frequent pauses need not wake it one by one.
const REST: Duration = Duration::from_millis(20);
/// How soon an idle writer tries again to tell of lost records.
const RETRY: Duration = Duration::from_secs(1);

pub(super) struct Writer {
    role: &'static str,
    queue: Mutex<Queue>,
    changed: Condvar,
    /// Locked before `queue`, and for as long as a write takes.
    desk: Mutex<Desk>,
}

#[derive(Default)]
struct Queue {
    records: VecDeque<Record>,
    dropped: u64,
    thread: Option<JoinHandle<()>>,
    /// A thread ends when this is no longer the number that it started with.
    shift: u64,
    is_idle: bool,
    is_exiting: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Writer {
    pub(super) fn new(role: &'static str, sink: Box<dyn Sink>, complain: Complaint) -> Arc<Self> {
        let desk = Mutex::new(Desk::new(sink, complain));
        Arc::new(Self { role, queue: Mutex::default(), changed: Condvar::new(), desk })
    }

    pub(super) fn open(&self) -> io::Result<()> {
        lock(&self.desk).sink.open()
    }

    /// Queues the record, if there is one, and sees that the thread runs.
    pub(super) fn push(self: &Arc<Self>, record: Option<Record>) {
        let mut queue = lock(&self.queue);
        if queue.records.len() < MOST_QUEUED {
            queue.records.extend(record);
        } else {
            queue.dropped += 1;
        }
        if queue.thread.is_none() && !queue.is_exiting {
            queue.thread = self.start(queue.shift).ok();
        }
        if queue.thread.is_none() {
            drop(queue);
            // If it is busy, that is a thread that is stuck or one that will find the record.
            self.free_desk().into_iter().for_each(|mut desk| self.complete(&mut desk));
        } else if !queue.records.is_empty() && std::mem::take(&mut queue.is_idle) {
            self.changed.notify_all();
        }
    }

    /// A starting thread briefly holds a process-wide lock of the standard library, so the caller
    /// waits: were it to fork just then, no thread could ever start in the child.
    fn start(self: &Arc<Self>, shift: u64) -> io::Result<JoinHandle<()>> {
        let (writer, starting, began) = (Arc::clone(self), Arc::new(()), Instant::now());
        let is_starting = Arc::downgrade(&starting);
        let thread = ThreadBuilder::new(self.role).spawn(move || {
            drop(starting);
            writer.serve(shift);
        })?;
        // Not for ever: the thread may need the loader's lock, which the caller may hold.
        while is_starting.strong_count() != 0 && began.elapsed() < RETRY {
            thread::yield_now();
        }
        Ok(thread)
    }

    fn serve(&self, shift: u64) {
        loop {
            let mut desk = lock(&self.desk);
            let period = desk.sink.period();
            if period.is_some() {
                self.complete(&mut desk)
            } else {
                self.drain(&mut desk)
            }
            let patience =
                period.unwrap_or(if desk.has_untold_losses() { RETRY } else { Duration::MAX });
            drop(desk);
            let mut queue = self.wait(lock(&self.queue), REST, |queue| queue.shift == shift);
            queue.is_idle = true;
            queue = self.wait(queue, patience, |it| it.shift == shift && it.records.is_empty());
            queue.is_idle = false;
            if queue.shift != shift {
                drop(queue);
                return self.complete(&mut lock(&self.desk));
            }
        }
    }

    fn wait<'a>(
        &self,
        queue: MutexGuard<'a, Queue>,
        longest: Duration,
        so_long_as: impl FnMut(&mut Queue) -> bool,
    ) -> MutexGuard<'a, Queue> {
        let woken = self.changed.wait_timeout_while(queue, longest, so_long_as);
        woken.unwrap_or_else(PoisonError::into_inner).0
    }

    fn drain(&self, desk: &mut Desk) {
        loop {
            let mut queue = lock(&self.queue);
            let (record, dropped) = (queue.records.pop_front(), std::mem::take(&mut queue.dropped));
            drop(queue);
            desk.lose(dropped);
            let Some(record) = record else { return desk.tell_of_losses() };
            desk.write(&record);
        }
    }

    fn complete(&self, desk: &mut Desk) {
        self.drain(desk);
        desk.finish();
    }

    /// Completes the output and ends the thread. Says whether that took no longer than `patience`.
    pub(super) fn stop(&self, patience: Duration) -> bool {
        let mut queue = lock(&self.queue);
        queue.shift += 1;
        let thread = queue.thread.take();
        drop(queue);
        self.changed.notify_all();
        let is_done = || match &thread {
            Some(thread) => thread.is_finished(),
            // A thread that someone else has stopped may still be at the desk.
            None => self.free_desk().is_some_and(|mut desk| {
                // Tried again on this thread, a failed write could raise SIGPIPE or SIGXFSZ.
                if !desk.has_failed() {
                    self.complete(&mut desk);
                }
                true
            }),
        };
        let began = Instant::now();
        while !is_done() {
            if began.elapsed() >= patience {
                return false;
            }
            thread::sleep(Duration::from_micros(100).max(began.elapsed() / 16));
        }
        thread.is_none_or(|thread| thread.join().is_ok())
    }

    fn free_desk(&self) -> Option<MutexGuard<'_, Desk>> {
        match self.desk.try_lock() {
            Ok(desk) => Some(desk),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    /// Stops for good, and closes the files. Returns the number of lost records, or the error if
    /// the last write failed.
    pub(super) fn close(&self, patience: Duration) -> io::Result<u64> {
        lock(&self.queue).is_exiting = true;
        if !self.stop(patience) {
            return Err(io::Error::new(io::ErrorKind::TimedOut, "its writer is stuck"));
        }
        lock(&self.desk).close()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;
    use crate::format::Kind;

    /// Blocks until its gate is dropped. Counts the records, and the losses that it is told of.
    struct Stuck(mpsc::Receiver<()>, Arc<Mutex<[u64; 2]>>);

    impl Sink for Stuck {
        fn write(&mut self, record: &Record) -> io::Result<()> {
            let _ = self.0.recv();
            let [written, told] = &mut *lock(&self.1);
            *written += u64::from(record.kind != Kind::Lost);
            *told += record.number("records");
            Ok(())
        }
    }

    #[test]
    fn stuck_output_drops_and_counts_records_instead_of_blocking() {
        let ((gate, closed), counts) = (mpsc::channel(), Arc::default());
        let writer =
            Writer::new("test", Box::new(Stuck(closed, Arc::clone(&counts))), Box::new(|_| ()));
        let pushed = MOST_QUEUED as u64 + 11;
        (0..pushed).for_each(|_| writer.push(Some(Record::new(Kind::Pause, 0))));
        drop(gate);
        let lost = writer.close(Duration::MAX).unwrap();
        assert!(lost >= 10);
        assert_eq!(*lock(&counts), [pushed - lost, lost]);
    }
}
