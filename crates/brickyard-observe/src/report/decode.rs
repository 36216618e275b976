//! From a file's bytes to UTF-8: gzip, and the encodings that a file marks or shows.

use std::io::{self, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::error::Cause;

/// A compressed file that is cut off ends in [`io::ErrorKind::UnexpectedEof`].
pub(super) fn decode<'a>(input: impl Read + 'a) -> Result<impl Read + 'a, Cause> {
    let (mut head, mut input) = peek(input)?;
    if head.starts_with(&[0x1f, 0x8b]) {
        (head, input) = peek(Unpacked(MultiGzDecoder::new(input)))?;
    }
    // The decoder finds byte-order marks. Without one, ASCII in UTF-16 shows by its zero bytes.
    let encoding = match head[..] {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => return Err(Cause::Utf32),
        [0x1f, 0x8b, ..]
        | [0x28, 0xb5, 0x2f, 0xfd]
        | [b'P', b'K', 3, 4]
        | [0xfd, b'7', b'z', b'X']
        | [b'B', b'Z', b'h', b'1'..=b'9'] => {
            return Err(Cause::NotALog("it is compressed, and not just by gzip; unpack it first"));
        }
        [1..=255, 0, 1..=255, 0] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255] => Some(UTF_16BE),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(encoding).utf8_passthru(true).strip_bom(true);
    Ok(decoder.build(input))
}

/// The first four bytes, and the whole input.
fn peek<'a>(mut input: impl Read + 'a) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut head = Vec::new();
    input.by_ref().take(4).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

/// Says in its errors that they come from unpacking.
struct Unpacked<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| {
            io::Error::new(cause.kind(), format!("the compressed data cannot be read: {cause}"))
        })
    }
}
