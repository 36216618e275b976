//! Source to bytecode: read, expand into a small tree, generate.
//!
//! The whole program is expanded before any of it is generated. So the generator knows which
//! standard names the program leaves alone, and turns calls of those into instructions.

mod binding;
mod calls;
mod control;
mod expand;
mod generate;
mod tree;

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};

use crate::bytecode::Code;
use crate::error::{Error, Result};
use crate::reader::Reader;
use tree::Unit;

const LIBRARY: &str =
    concat!(include_str!("../library/lists.scm"), include_str!("../library/base.scm"));

pub fn compile(file: &str, source: &[u8]) -> Result<Code> {
    let (library, program) = (unit(LIBRARY.as_bytes())?, unit(&decode(source)?)?);
    Ok(Code { file: file.to_owned(), ..generate::generate(&library, &program)? })
}

fn unit(source: &[u8]) -> Result<Unit> {
    let mut reader = Reader::new(source);
    let forms: Result<Vec<_>> = std::iter::from_fn(|| reader.datum().transpose()).collect();
    expand::expand(&forms?)
}

/// Turns UTF-16 into UTF-8, which the reader checks line by line.
fn decode(source: &[u8]) -> Result<Cow<'_, [u8]>> {
    match Encoding::for_bom(source) {
        Some((encoding, mark)) if encoding != UTF_8 => encoding
            .decode_without_bom_handling_and_without_replacement(&source[mark..])
            .map(|text| text.into_owned().into_bytes().into())
            .ok_or_else(|| Error::new(format_args!("this is not valid {}", encoding.name()))),
        _ => Ok(source.into()),
    }
}
