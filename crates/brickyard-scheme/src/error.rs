//! What ends a program early.

use std::{fmt, io};

use brickyard::OutOfMemory;

/// A syntax error or a run-time error. It displays as `file:line: what went wrong`.
#[derive(Clone, Debug)]
pub struct Error {
    file: Option<String>,
    /// Counted from 1; 0 if unknown.
    line: u32,
    message: String,
    out_of_memory: bool,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self { file: None, line: 0, message: message.to_string(), out_of_memory: false }
    }

    pub(crate) fn no_thread(cause: io::Error) -> Self {
        Self::new(format_args!("cannot start a thread: {cause}"))
    }

    pub(crate) fn on_line(self, line: u32) -> Self {
        Self { line, ..self }
    }

    pub(crate) fn in_file(self, file: &str) -> Self {
        Self { file: Some(file.to_owned()), ..self }
    }

    pub(crate) fn with_note(self, note: impl fmt::Display) -> Self {
        Self { message: format!("{} ({note})", self.message), ..self }
    }

    /// Whether the program's live data did not fit under the heap limit.
    pub fn is_out_of_memory(&self) -> bool {
        self.out_of_memory
    }
}

impl From<OutOfMemory> for Error {
    fn from(cause: OutOfMemory) -> Self {
        Self { out_of_memory: true, ..Self::new(cause) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (None, _) => f.write_str(&self.message),
            (Some(file), 0) => write!(f, "{file}: {}", self.message),
            (Some(file), line) => write!(f, "{file}:{line}: {}", self.message),
        }
    }
}

impl std::error::Error for Error {}
