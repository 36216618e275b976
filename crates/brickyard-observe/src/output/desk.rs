//! A sink, and the account of the records that did not get into it.

use std::io;
use std::time::Duration;

use super::record::Record;

/// Somewhere that takes records. It opens what it needs when it needs it.
pub(crate) trait Sink: Send {
    /// Fails now, if writing would.
    fn open(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// After an error the record counts as lost, and the next is tried as usual.
    fn write(&mut self, record: &Record) -> io::Result<()>;

    /// Leaves the output complete. More records may still follow.
    fn finish(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// How often to call `finish` while the thread runs.
    fn period(&self) -> Option<Duration> {
        None
    }

    /// Closes its files.
    fn release(&mut self) {}
}

/// Hears of a failure, but not again until writing has succeeded.
pub(super) type Complaint = Box<dyn Fn(&io::Error) + Send>;

pub(super) struct Desk {
    pub(super) sink: Box<dyn Sink>,
    complain: Complaint,
    lost: u64,
    /// Those of `lost` that the output does not tell of yet.
    untold: u64,
    /// Of the latest write.
    failure: Option<io::Error>,
}

impl Desk {
    pub(super) fn new(sink: Box<dyn Sink>, complain: Complaint) -> Self {
        Self { sink, complain, lost: 0, untold: 0, failure: None }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub(super) fn has_untold_losses(&self) -> bool {
        self.untold != 0
    }

    pub(super) fn lose(&mut self, records: u64) {
        self.lost += records;
        self.untold += records;
    }

    pub(super) fn tell_of_losses(&mut self) {
        let untold = self.untold;
        if untold != 0 && self.attempt(|sink| sink.write(&Record::lost(untold))) {
            self.untold = 0;
        }
    }

    pub(super) fn write(&mut self, record: &Record) {
        self.tell_of_losses();
        // While even that short note fails, this would too.
        if self.has_untold_losses() || !self.attempt(|sink| sink.write(record)) {
            self.lose(1);
        }
    }

    pub(super) fn finish(&mut self) {
        if self.has_untold_losses() {
            // Its success must not hide that writing still fails.
            let _ = self.sink.finish();
        } else {
            self.attempt(|sink| sink.finish());
        }
    }

    /// Returns the number of lost records, or the error if the last write failed.
    pub(super) fn close(&mut self) -> io::Result<u64> {
        self.sink.release();
        let copy = |cause: &io::Error| io::Error::new(cause.kind(), cause.to_string());
        self.failure.as_ref().map(copy).map_or(Ok(self.lost), Err)
    }

    fn attempt(&mut self, write: impl FnOnce(&mut dyn Sink) -> io::Result<()>) -> bool {
        let failure = write(&mut *self.sink).err();
        if let (Some(cause), None) = (&failure, &self.failure) {
            (self.complain)(cause);
        }
        self.failure = failure;
        self.failure.is_none()
    }
}
