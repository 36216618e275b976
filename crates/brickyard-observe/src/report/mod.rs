//! Reads a log and says what happened in it, as text or as a page.

mod advice;
mod error;
mod history;
mod html;
mod lines;
mod read;
mod summary;
mod utilisation;

use std::fmt;
use std::io::Read;

pub use error::ReadError;
use history::History;

/// What a log written by [`log_layer`](crate::log_layer) says. It displays as a short summary.
pub struct Report(History);

impl Report {
    /// Reads a log in UTF-8 or UTF-16, with any line endings. Lines that are not records are skipped
    /// and counted, and unknown fields are ignored.
    ///
    /// # Errors
    /// If the input cannot be read, is empty, is no log, is in a newer format or has a line that is
    /// far too long.
    pub fn read(log: impl Read) -> Result<Self, ReadError> {
        read::read_log(log).map(Self)
    }

    /// The number of pauses in the log.
    pub fn pauses(&self) -> usize {
        self.0.pauses.len()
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
        summary::write_text(&self.0, out)
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Report").field("pauses", &self.pauses()).finish_non_exhaustive()
    }
}
