//! Printing that does not panic when the reader has gone, as `println!` does.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use crate::Failure;

/// Prints a line on standard output. A closed pipe, as under `| head`, is no failure.
pub fn print(line: impl Display) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match writeln!(out, "{line}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::runtime(format_args!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints a line on standard error, where a failure has nowhere to be reported.
pub fn note(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}
