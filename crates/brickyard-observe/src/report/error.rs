//! Why a log was refused.

use std::io;

use crate::format::{LOG_VERSION, LONGEST_LINE};

/// Why a log could not be read. The message names the cause.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ReadError(#[from] Cause);

#[derive(Debug, Default, thiserror::Error)]
pub(super) enum Cause {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[default]
    #[error("the log is empty (a run without collections writes no records)")]
    Empty,
    #[error("not a Brickyard log: {0}")]
    NotALog(&'static str),
    #[error("no record can be read: line {line} is damaged ({problem})")]
    Damaged { line: usize, problem: String },
    #[error("the log is in UTF-32; convert it to UTF-8")]
    Utf32,
    #[error(
        "line {line} is in log format version {version}, newer than version {LOG_VERSION} that \
         this program reads; upgrade brickyard"
    )]
    Newer { line: usize, version: f64 },
    #[error("line {line} is too long for a log: over {} MiB", LONGEST_LINE >> 20)]
    LongLine { line: usize },
    #[error("no record lies in that time: the log goes from {first} to {last}")]
    OutsideWindow { first: String, last: String },
}
