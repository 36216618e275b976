//! Finds the record in a line, whatever carried it.
//!
//! ```text
//! May  4 14:02:01 web app[7]: {"brickyard_log":1,...}     journald, syslog, docker compose
//! 2026-05-04T14:02:01Z stderr F {"brickyard_log":1,...}   CRI; a P marks a part of a long line
//! {"log":"{\"brickyard_log\":1,...}\n",...}               Docker's files, journalctl -o json
//! ```

use memchr::{memchr, memmem, memrchr_iter};
use serde_json::Value;

use super::record::{Checked, Unusable, first_value, parse};
use crate::format::LONGEST_LINE;

const KEY: &[u8] = b"\"brickyard_log\"";
const QUOTED_KEY: &[u8] = b"\"brickyard_log\\";
/// How many braces before the key may fail to be the record's own.
const MOST_BRACES: usize = 8;
/// How often the key may stand in one record, as a thread's name for one. A record is not looked for
/// beyond that, or a line of them that never close would be parsed to its end for each.
const MOST_KEYS: usize = 8;

/// Passes the line's records to `found`. There are several if one was cut off and ran into the next,
/// or a tool has joined them, so an error may come with records.
pub(super) fn find_records(line: &[u8], found: &mut impl FnMut(&Checked)) -> Result<(), Unusable> {
    let (mut outcome, mut last_key) = (Err(Unusable::Foreign), None);
    let mut ends = memmem::find_iter(line, KEY).skip(MOST_KEYS);
    for key in memmem::find_iter(line, KEY) {
        let from = last_key.replace(key).unwrap_or(0);
        let text = &line[from..ends.next().unwrap_or(line.len())];
        outcome = match (record_around(text, key - from).map(|it| found(&it)), outcome) {
            (Err(newer @ Unusable::Newer(_)), _) => return Err(newer),
            (Err(Unusable::Foreign), earlier) | (_, earlier @ Err(Unusable::Damaged(_))) => earlier,
            (latest, _) => latest,
        };
    }
    if last_key.is_some() || memmem::find(line, QUOTED_KEY).is_none() {
        return outcome;
    }
    let start = memchr(b'{', line).ok_or(Unusable::Foreign)?;
    let envelope = first_value(&line[start..]).map_err(|_| Unusable::Foreign)?;
    find_records(quoted_in(&envelope).ok_or(Unusable::Foreign)?.as_bytes(), found)
}

fn record_around(text: &[u8], key: usize) -> Result<Checked<'_>, Unusable> {
    let mut unusable = Unusable::Foreign;
    for start in memrchr_iter(b'{', &text[..key]).take(MOST_BRACES) {
        match parse(&text[start..]) {
            Err(Unusable::Foreign) => {}
            Err(damaged @ Unusable::Damaged(_)) => unusable = damaged,
            outcome => return outcome,
        }
    }
    Err(unusable)
}

fn quoted_in(value: &Value) -> Option<&str> {
    match value {
        Value::String(text) if text.contains("\"brickyard_log") => Some(text),
        Value::Object(fields) => fields.values().find_map(quoted_in),
        _ => None,
    }
}

/// Joins the parts into which a CRI runtime splits a line, for standard output and error apart.
#[derive(Default)]
pub(super) struct Parts([Vec<u8>; 2]);

impl Parts {
    /// Passes `line` to `whole`, unless more of it is to come.
    pub(super) fn join<R>(&mut self, line: &[u8], whole: impl FnOnce(&[u8]) -> R) -> Option<R> {
        let mut words = line.splitn(4, |byte| *byte == b' ').skip(1);
        let earlier = match words.next() {
            Some(b"stdout") => &mut self.0[0],
            Some(b"stderr") => &mut self.0[1],
            _ => return Some(whole(line)),
        };
        let (tag, text) = (words.next(), words.next().unwrap_or_default());
        let is_part = tag == Some(b"P") && earlier.len() < LONGEST_LINE;
        if !is_part && earlier.is_empty() {
            return Some(whole(line));
        }
        earlier.extend_from_slice(text);
        (!is_part).then(|| whole(&std::mem::take(earlier)))
    }

    /// How many lines were begun and never ended.
    pub(super) fn unfinished(&self) -> usize {
        self.0.iter().filter(|part| !part.is_empty()).count()
    }
}
