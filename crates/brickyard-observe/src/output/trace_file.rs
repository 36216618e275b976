//! The trace's file: a bare JSON array, the one form that Perfetto opens without its ending.

use std::fs::File;
use std::io::{self, Write};

use super::desk::Sink;
use super::place::{Place, Target};
use super::record::Record;
use super::trace::{SEPARATOR, Trace};

const OPENING: &[u8] = b"[";
const ENDING: &[u8] = b"\n]\n";

pub(super) struct TraceFile {
    place: Place,
    limit: u64,
    trace: Trace,
    open: Option<(Target, File)>,
    /// The bytes of the opening and of whole events. What follows is the ending or a failed write.
    length: u64,
    has_ending: bool,
}

impl TraceFile {
    pub(super) fn new(place: Place, limit: u64) -> Self {
        Self {
            place,
            limit,
            trace: Trace::starting_now(),
            open: None,
            length: 0,
            has_ending: false,
        }
    }

    /// Leaves the file open, and no longer than `length`.
    fn prepare(&mut self) -> io::Result<()> {
        if self.open.is_none() {
            let target = self.place.target();
            let is_taken = !target.is_stream && target.path.metadata().is_ok_and(|it| it.len() > 0);
            // In a folder that we may not change, the earlier trace is overwritten.
            if self.length == 0 && is_taken {
                let _ = target.set_aside();
            }
            let file = File::options().append(true).create(true).open(&target.path)?;
            self.open = Some((target, file));
        }
        if let Some((Target { is_stream: false, .. }, file)) = &self.open {
            let found = file.metadata()?.len();
            if found < self.length {
                // It was truncated from outside.
                self.length = 0;
                self.trace.forget_names();
            }
            if found != self.length {
                file.set_len(self.length)?;
            }
            self.has_ending = false;
        }
        if self.length == 0 {
            self.append(OPENING)?;
            self.length = OPENING.len() as u64;
        }
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.open.iter_mut().try_for_each(|(_, file)| file.write_all(bytes))
    }

    fn rotate(&mut self) -> io::Result<()> {
        self.finish()?;
        self.open.iter().try_for_each(|(target, _)| match target.set_aside() {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        })?;
        (self.open, self.length) = (None, 0);
        self.trace.forget_names();
        Ok(())
    }

    fn is_stream(&self) -> bool {
        self.open.as_ref().is_some_and(|(target, _)| target.is_stream)
    }
}

impl Sink for TraceFile {
    fn open(&mut self) -> io::Result<()> {
        self.prepare()
    }

    fn write(&mut self, record: &Record) -> io::Result<()> {
        if self.length >= self.limit && !self.is_stream() {
            self.rotate()?;
        }
        self.prepare()?;
        if self.has_ending {
            return Err(io::Error::other("the trace has ended"));
        }
        let mut events = Vec::new();
        self.trace.write(record, &mut events)?;
        let is_first = self.length == OPENING.len() as u64;
        let events = events.strip_prefix(SEPARATOR).filter(|_| is_first).unwrap_or(&events);
        if let Err(cause) = self.append(events) {
            self.trace.forget_names();
            return self.prepare().and(Err(cause));
        }
        self.length += events.len() as u64;
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        if self.length != 0 && !self.has_ending {
            self.prepare()?;
            self.append(ENDING)?;
            self.has_ending = true;
        }
        Ok(())
    }

    fn release(&mut self) {
        self.open = None;
    }
}
