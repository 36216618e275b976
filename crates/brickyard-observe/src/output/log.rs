//! The JSON Lines log: a span's fields under their own names, after the version, kind and process.
//!
//! Each record is one appending write, so processes can share a file and others may truncate it.
//! Before each, the path is looked at again, in case the file was renamed or removed.

use std::fs::{File, Metadata, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::time::SystemTime;

use super::desk::Sink;
use super::place::{Place, Target};
use super::record::Record;
use crate::format::LOG_VERSION;
use crate::process::PerProcess;

pub(super) struct Log {
    place: Place,
    limit: u64,
    open: Option<OpenLog>,
}

struct OpenLog {
    target: Target,
    file: File,
    /// The last line lacks its end, as a crash or a failed write left it.
    is_torn: bool,
}

impl Log {
    pub(super) fn new(place: Place, limit: u64) -> Self {
        Self { place, limit, open: None }
    }

    /// The open file, and its length if it has one.
    fn with_room_for(&mut self, bytes: u64) -> io::Result<(&mut OpenLog, Option<u64>)> {
        let log = match &mut self.open {
            Some(log) => log,
            closed => closed.insert(OpenLog::at(&self.place)?),
        };
        if log.target.is_stream {
            return Ok((log, None));
        }
        // If the program may no longer open the path, the file that it has is better than none.
        if !log.is_at_its_path()
            && let Ok(new) = OpenLog::at(&self.place)
        {
            *log = new;
        }
        let length = log.file.metadata()?.len();
        if length == 0 || length + bytes <= self.limit {
            return Ok((log, Some(length)));
        }
        log.rotate().map_err(|cause| {
            io::Error::new(cause.kind(), format!("it is full, and cannot be renamed: {cause}"))
        })?;
        *log = OpenLog::at(&self.place)?;
        let length = log.file.metadata()?.len();
        Ok((log, Some(length)))
    }
}

impl Sink for Log {
    fn open(&mut self) -> io::Result<()> {
        self.open = Some(OpenLog::at(&self.place)?);
        Ok(())
    }

    fn write(&mut self, record: &Record) -> io::Result<()> {
        let line = line_after_newline(record)?;
        let (log, length) = self.with_room_for(line.len() as u64)?;
        let line = &line[usize::from(!log.is_torn || length == Some(0))..];
        let mut rest = line;
        while !rest.is_empty() {
            match log.file.write(rest) {
                Ok(written @ 1..) => rest = &rest[written..],
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                failed => {
                    log.take_back(line.len() - rest.len(), length);
                    return Err(failed.err().unwrap_or_else(|| io::ErrorKind::WriteZero.into()));
                }
            }
        }
        log.is_torn = false;
        Ok(())
    }

    fn release(&mut self) {
        self.open = None;
    }
}

impl OpenLog {
    fn at(place: &Place) -> io::Result<Self> {
        let target = place.target();
        let file = File::options().append(true).create(true).open(&target.path)?;
        let mut last = [b'\n'];
        if let Some(position) = file.metadata()?.len().checked_sub(1).filter(|_| !target.is_stream)
        {
            let _ = File::open(&target.path).and_then(|file| file.read_at(&mut last, position));
        }
        Ok(Self { target, file, is_torn: last != [b'\n'] })
    }

    fn is_at_its_path(&self) -> bool {
        let identity = |found: io::Result<Metadata>| found.ok().map(|it| (it.dev(), it.ino()));
        identity(self.target.path.metadata()) == identity(self.file.metadata())
    }

    /// Of the processes that find the file full, only one may rename it: a second would set aside
    /// the new, empty one.
    fn rotate(&self) -> io::Result<()> {
        if matches!(self.file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Ok(());
        }
        let outcome = if self.is_at_its_path() { self.target.set_aside() } else { Ok(()) };
        let _ = self.file.unlock();
        outcome
    }

    /// Removes the start of a record that was `written` at `length`, unless more has come since.
    fn take_back(&mut self, written: usize, length: Option<u64>) {
        let cut = |length| {
            self.file.metadata().is_ok_and(|now| now.len() == length + written as u64)
                && self.file.set_len(length).is_ok()
        };
        self.is_torn |= written != 0 && !length.is_some_and(cut);
    }
}

fn line_after_newline(record: &Record) -> io::Result<Vec<u8>> {
    /// A restarted container has the same process id as before.
    static RUN: PerProcess<u128> = PerProcess::new();
    let run = RUN.get_or_make(|_| SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos());
    let (kind, pid, mut line) = (record.kind.name(), std::process::id(), vec![b'\n']);
    // These are in every record, so that any excerpt of a log is a log.
    write!(line, r#"{{"brickyard_log":{LOG_VERSION},"kind":"{kind}","pid":{pid},"run":"{run:x}""#)?;
    for (name, value) in record.plain_fields() {
        write!(line, r#","{name}":"#)?;
        serde_json::to_writer(&mut line, &value)?;
    }
    line.extend(b"}\n");
    Ok(line)
}
