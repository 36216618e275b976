//! Decodes a file and splits it into lines of bounded length.

use std::io::{BufRead, BufReader, ErrorKind, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::error::Cause;

pub(super) const LONGEST_LINE: usize = 1 << 20;

/// Calls `each` with the number and the trimmed UTF-8 bytes of every line that is not blank.
pub(super) fn for_each_line(
    input: impl Read,
    mut each: impl FnMut(usize, &[u8]) -> Result<(), Cause>,
) -> Result<(), Cause> {
    let mut input = BufReader::with_capacity(64 << 10, decode(input)?);
    let mut line = Vec::new();
    let mut number = 1;
    let mut after_carriage_return = false;
    loop {
        let chunk = match input.fill_buf() {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            chunk => chunk?,
        };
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

fn decode(mut input: impl Read) -> Result<impl Read, Cause> {
    let mut head = Vec::new();
    input.by_ref().take(4).read_to_end(&mut head)?;
    // The decoder finds byte-order marks. Without one, ASCII in UTF-16 shows by its zero bytes.
    let encoding = match head[..] {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => return Err(Cause::Utf32),
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd] | [b'P', b'K', 3, 4] => {
            return Err(Cause::NotALog("it is compressed; unpack it first"));
        }
        [1..=255, 0, 1..=255, 0] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255] => Some(UTF_16BE),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(encoding).utf8_passthru(true).strip_bom(true);
    Ok(decoder.build(std::io::Cursor::new(head).chain(input)))
}
