//! The JSON Lines log: a span's fields under their own names, after the version and the kind.

use std::io::{self, Write};

use super::record::{Kind, Record};
use super::writer::Format;
use crate::format::LOG_VERSION;

pub(super) struct Log;

impl Format for Log {
    fn write(&mut self, record: &Record, out: &mut Vec<u8>) -> io::Result<()> {
        let kind = match record.kind {
            Kind::Pause => "pause",
            Kind::Background => "background",
            Kind::SlowStop => return Ok(()),
        };
        // The version is in every record, so that any excerpt of a log is a log.
        write!(out, r#"{{"brickyard_log":{LOG_VERSION},"kind":"{kind}""#)?;
        for (name, value) in record.plain_fields() {
            out.push(b',');
            serde_json::to_writer(&mut *out, name)?;
            out.push(b':');
            serde_json::to_writer(&mut *out, value)?;
        }
        out.write_all(b"}\n")
    }
}
