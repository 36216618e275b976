//! The thread that formats and writes a layer's records, so that no pause waits for a disk or pipe.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam::channel::{self, Receiver, Sender};

use super::record::Record;

/// Beyond this many waiting records new ones are dropped: stuck output must not exhaust memory.
const MOST_QUEUED: usize = 1 << 16;
/// The writer rests between batches, so that frequent pauses need not wake it one by one.
const REST: Duration = Duration::from_millis(20);
const BATCH_BYTES: usize = 64 << 10;

/// Turns records into bytes.
pub(super) trait Format: Send + 'static {
    const OPENING: &str = "";
    const CLOSING: &str = "";

    fn write(&mut self, record: &Record, out: &mut Vec<u8>) -> io::Result<()>;
}

enum Message {
    Record(Record),
    Finish,
}

#[derive(Clone)]
pub(super) struct Queue {
    sender: Sender<Message>,
    dropped: Arc<AtomicU64>,
}

impl Queue {
    pub(super) fn push(&self, record: Record) {
        if self.sender.len() >= MOST_QUEUED {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        } else {
            // Fails only once the writer has ended, and then its guard says why.
            let _ = self.sender.send(Message::Record(record));
        }
    }
}

/// Keeps a layer writing. Dropping it writes what is queued and closes the output, as
/// [`finish`](Self::finish) does, but loses any error.
#[must_use = "the layer stops writing when its guard is dropped"]
pub struct Guard {
    name: String,
    queue: Queue,
    thread: Option<JoinHandle<io::Result<()>>>,
    process: u32,
}

impl Guard {
    /// Writes what is queued and closes the output. Returns the number of records that were dropped
    /// because the output could not keep up.
    ///
    /// # Errors
    /// The first error in writing, after which nothing more was written.
    pub fn finish(mut self) -> io::Result<u64> {
        self.join().map_err(|cause| cannot_write(&self.name, &cause))?;
        Ok(self.queue.dropped.load(Ordering::Relaxed))
    }

    fn join(&mut self) -> io::Result<()> {
        let Some(thread) = self.thread.take() else { return Ok(()) };
        if self.process != std::process::id() {
            std::mem::forget(thread);
            return Err(io::Error::other("the writing thread did not survive fork"));
        }
        let _ = self.queue.sender.send(Message::Finish);
        thread.thread().unpark();
        thread.join().unwrap_or_else(|_| Err(io::Error::other("the writing thread panicked")))
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        let _ = self.join();
    }
}

impl std::fmt::Debug for Guard {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_tuple("Guard").field(&self.name).finish()
    }
}

pub(super) fn cannot_write(name: &str, cause: &io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("cannot write {name}: {cause}"))
}

pub(super) fn spawn(
    name: String,
    output: impl Write + Send + 'static,
    format: impl Format,
) -> io::Result<(Queue, Guard)> {
    let (sender, receiver) = channel::unbounded();
    let thread = thread::Builder::new()
        .name("gc-observe".into())
        .spawn(move || write_all(&receiver, output, format))?;
    let queue = Queue { sender, dropped: Arc::default() };
    Ok((queue.clone(), Guard { name, queue, thread: Some(thread), process: std::process::id() }))
}

/// Every write holds whole records, so a killed process leaves at most one of them cut short.
fn write_all<F: Format>(
    receiver: &Receiver<Message>,
    mut output: impl Write,
    mut format: F,
) -> io::Result<()> {
    let mut batch = Vec::from(F::OPENING);
    while let Ok(Message::Record(record)) = receiver.recv() {
        format.write(&record, &mut batch)?;
        let caught_up = receiver.is_empty();
        if caught_up || batch.len() >= BATCH_BYTES {
            output.write_all(&batch)?;
            batch.clear();
        }
        if caught_up {
            thread::park_timeout(REST);
        }
    }
    batch.extend(F::CLOSING.as_bytes());
    output.write_all(&batch)?;
    output.flush()
}

#[cfg(test)]
mod tests {
    use super::super::record::Kind;
    use super::*;

    struct Dots;

    impl Format for Dots {
        fn write(&mut self, _: &Record, out: &mut Vec<u8>) -> io::Result<()> {
            out.write_all(b".")
        }
    }

    /// Blocks until its gate is dropped, then counts bytes.
    struct Stuck(Receiver<()>, Arc<AtomicU64>);

    impl Write for Stuck {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let _ = self.0.recv();
            self.1.fetch_add(bytes.len() as u64, Ordering::Relaxed);
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn stuck_output_drops_and_counts_records_instead_of_blocking() {
        let (gate, closed) = channel::unbounded();
        let written = Arc::new(AtomicU64::new(0));
        let (queue, guard) = spawn("pipe".into(), Stuck(closed, written.clone()), Dots).unwrap();
        let pushed = (MOST_QUEUED + BATCH_BYTES + 10) as u64;
        (0..pushed).for_each(|_| queue.push(Record::new(Kind::Pause, 0)));
        drop(gate);
        let dropped = guard.finish().unwrap();
        assert!(dropped >= 10);
        assert_eq!(written.load(Ordering::Relaxed) + dropped, pushed);
    }

    #[test]
    fn a_full_disk_is_reported_with_the_name_of_the_output() {
        let (queue, guard) = spawn("gc.jsonl".into(), io::Cursor::new([0; 0]), Dots).unwrap();
        queue.push(Record::new(Kind::Pause, 0));
        assert!(guard.finish().unwrap_err().to_string().starts_with("cannot write gc.jsonl: "));
    }
}
