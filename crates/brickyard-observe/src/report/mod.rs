//! Reads a log and says what happened in it, as text or as a page.

mod advice;
mod decode;
mod delays;
mod error;
mod gather;
mod history;
mod html;
mod identity;
mod lines;
mod read;
mod record;
mod runs;
mod summary;
mod text;
mod unwrap;
mod utilisation;

use std::fmt;
use std::io::Read;
use std::time::SystemTime;

pub use error::ReadError;
use read::Reader;
use runs::Runs;

/// What a log written by [`log_layer`](crate::log_layer) says. It displays as a short summary.
pub struct Report(Runs);

impl Report {
    /// Reads a log in UTF-8 or UTF-16, plain or in gzip, with its records alone on their lines or as
    /// a container runtime or journald passes them on. Lines without a record are skipped and
    /// counted, and unknown fields are ignored.
    ///
    /// # Errors
    /// If the input cannot be read, is empty, is no log, is in a newer format or has a line that is
    /// far too long.
    pub fn read(log: impl Read) -> Result<Self, ReadError> {
        Self::builder().read("", log)?.build()
    }

    /// For a report of several files, or of a part of the time.
    #[doc(hidden)]
    pub fn builder() -> ReportBuilder {
        ReportBuilder(Reader::default())
    }

    /// The number of pauses in the log.
    pub fn pauses(&self) -> usize {
        self.0.pauses()
    }

    /// The number of lines, blank ones aside, that were not records.
    pub fn skipped_lines(&self) -> usize {
        self.0.skipped.lines
    }

    /// One self-contained page with no scripts. Its size does not grow with the log's.
    pub fn to_html(&self) -> String {
        html::page(&self.0)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        text::write(&self.0, out)
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Report").field("pauses", &self.pauses()).finish_non_exhaustive()
    }
}

/// Reads logs into one [`Report`]. They may come in any order, and a record counts once however many
/// of them hold it.
#[must_use]
pub struct ReportBuilder(Reader);

impl ReportBuilder {
    /// Leaves out what ended before `time`, in the logs that are read from now on.
    pub fn since(mut self, time: SystemTime) -> Self {
        self.0.window.since = unix_micros(time);
        self
    }

    /// Leaves out what began after `time`, in the logs that are read from now on.
    pub fn until(mut self, time: SystemTime) -> Self {
        self.0.window.until = unix_micros(time);
        self
    }

    /// Reads one more log, as [`Report::read`] does. The report's notes call it `name`.
    ///
    /// # Errors
    /// If it cannot be read, is in a newer format or has a line that is far too long.
    pub fn read(mut self, name: &str, log: impl Read) -> Result<Self, ReadError> {
        self.0.read(name, log)?;
        Ok(self)
    }

    /// The report of all that was read.
    ///
    /// # Errors
    /// If there was no record, or none in the chosen time.
    pub fn build(self) -> Result<Report, ReadError> {
        Ok(Report(self.0.finish()?))
    }
}

impl fmt::Debug for ReportBuilder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("ReportBuilder").finish_non_exhaustive()
    }
}

fn unix_micros(time: SystemTime) -> f64 {
    time.duration_since(SystemTime::UNIX_EPOCH).map_or(-1.0, |since| since.as_micros() as f64)
}
