//! Splits a file into lines of bounded length.

use std::io::{BufRead, BufReader, ErrorKind, Read};

use super::decode::decode;
use super::error::Cause;
use crate::format::LONGEST_LINE;

/// Truncating a file under a writer that does not append leaves zeros for all that it held.
const LONGEST_HOLE: usize = 4 << 30;

/// Calls `each` with the number and the trimmed UTF-8 bytes of every line that is not blank.
pub(super) fn for_each_line(
    input: impl Read,
    mut each: impl FnMut(usize, &[u8]) -> Result<(), Cause>,
) -> Result<(), Cause> {
    let mut input = BufReader::with_capacity(64 << 10, decode(input)?);
    let mut line = Vec::new();
    let mut number = 1;
    let mut after_carriage_return = false;
    let mut hole = 0;
    loop {
        let chunk = match input.fill_buf() {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            chunk => chunk?,
        };
        if line.is_empty() && chunk.first() == Some(&0) && hole < LONGEST_HOLE {
            let zeros = chunk.iter().take_while(|byte| **byte == 0).count();
            hole += zeros;
            input.consume(zeros);
            continue;
        }
        let at_end = chunk.is_empty();
        let ending = memchr::memchr2(b'\n', b'\r', chunk);
        line.extend_from_slice(&chunk[..ending.unwrap_or(chunk.len())]);
        if line.len() > LONGEST_LINE {
            return Err(Cause::LongLine { line: number });
        }
        if ending.is_some() || at_end {
            // Joining files leaves their byte-order marks at the starts of lines.
            let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii();
            if !text.is_empty() {
                each(number, text)?;
            }
            let Some(ending) = ending else { return Ok(()) };
            let completes_crlf = after_carriage_return && line.is_empty() && chunk[ending] == b'\n';
            number += usize::from(!completes_crlf);
            after_carriage_return = chunk[ending] == b'\r';
            line.clear();
        }
        let used = ending.map_or(chunk.len(), |ending| ending + 1);
        input.consume(used);
    }
}
