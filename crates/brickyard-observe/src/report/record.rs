//! One record of a log, parsed and checked.

use std::borrow::Cow;

use serde::Deserialize;

use crate::format::{Class, Kind, LOG_VERSION};
use crate::units::printable;

/// A count, size or time. Tools that rewrite JSON may spell it as a float.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(try_from = "f64")]
pub(super) struct Amount(pub(super) f64);

impl TryFrom<f64> for Amount {
    type Error = &'static str;

    fn try_from(value: f64) -> Result<Self, Self::Error> {
        let is_valid = (0.0..=u64::MAX as f64).contains(&value);
        if is_valid { Ok(Self(value)) } else { Err("a number is negative or too large") }
    }
}

/// The fields that the report uses, of any kind of record.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Record<'a> {
    brickyard_log: Option<f64>,
    #[serde(borrow)]
    kind: Cow<'a, str>,
    pub(super) pid: Option<Amount>,
    #[serde(borrow)]
    pub(super) run: Cow<'a, str>,
    pub(super) collector: Amount,
    pub(super) index: Amount,
    unix_us: Option<Amount>,
    pub(super) start_ns: Amount,
    duration_ns: Option<Amount>,
    generation: Option<Amount>,
    #[serde(borrow)]
    pub(super) reason: Cow<'a, str>,
    pub(super) slowest_thread: Option<String>,
    pub(super) time_to_stop_ns: Amount,
    pub(super) roots_ns: Amount,
    pub(super) mark_ns: Amount,
    pub(super) weak_ns: Amount,
    pub(super) plan_ns: Amount,
    pub(super) relocate_ns: Amount,
    pub(super) compact_ns: Amount,
    pub(super) finish_ns: Amount,
    pub(super) verify_ns: Amount,
    pub(super) before_bytes: Amount,
    pub(super) generation_after_bytes: [Amount; 3],
    pub(super) promoted_bytes: Amount,
    pub(super) worker_ns: Vec<Amount>,
    pub(super) worker_marked_bytes: Vec<Amount>,
    pub(super) committed_bytes: Amount,
    pub(super) heap_limit_bytes: Amount,
    pub(super) assist_ns: Amount,
    #[serde(borrow)]
    pub(super) cause: Cow<'a, str>,
    #[serde(borrow)]
    pub(super) thread: Option<Cow<'a, str>>,
    waited_ns: Option<Amount>,
    pub(super) records: Amount,
}

/// A record with all that its kind needs.
pub(super) struct Checked<'a> {
    pub(super) kind: Kind,
    pub(super) unix_micros: f64,
    pub(super) duration: f64,
    pub(super) fields: Record<'a>,
}

impl Checked<'_> {
    pub(super) fn class(&self) -> Class {
        Class::of(self.fields.generation.unwrap_or_default().0 as u64, &self.fields.reason)
    }
}

/// All that can be relied on in a record of any version.
#[derive(Deserialize)]
struct Envelope {
    brickyard_log: f64,
}

pub(super) enum Unusable {
    Foreign,
    Damaged(String),
    Newer(f64),
}

/// Parses the record that `text` starts with. Anything may follow it.
pub(super) fn parse(text: &[u8]) -> Result<Checked<'_>, Unusable> {
    let record = first_value::<Record>(text).map_err(|error| {
        if error.is_eof() { "it is cut off".into() } else { printable(&error.to_string()) }
    });
    let version = match &record {
        Ok(record) => record.brickyard_log,
        Err(_) => first_value(text).ok().map(|known: Envelope| known.brickyard_log),
    };
    match (version, record) {
        (Some(version), _) if version > f64::from(LOG_VERSION) => Err(Unusable::Newer(version)),
        (Some(_), Ok(record)) => check(record).map_err(Unusable::Damaged),
        (_, Err(problem)) => Err(Unusable::Damaged(problem)),
        (None, Ok(_)) => Err(Unusable::Foreign),
    }
}

pub(super) fn first_value<'a, T: Deserialize<'a>>(text: &'a [u8]) -> serde_json::Result<T> {
    T::deserialize(&mut serde_json::Deserializer::from_slice(text))
}

fn check(fields: Record<'_>) -> Result<Checked<'_>, String> {
    let required = |field: Option<Amount>, name: &str| {
        field.map(|amount| amount.0).ok_or_else(|| format!("it has no {name}"))
    };
    let kind = Kind::in_log(&fields.kind).ok_or("it is of no known kind")?;
    if kind == Kind::Pause {
        required(fields.generation, "generation")?;
    }
    let duration = match kind {
        Kind::SlowStop => required(fields.waited_ns, "waited_ns")?,
        Kind::Lost => 0.0,
        _ => required(fields.duration_ns, "duration_ns")?,
    };
    Ok(Checked { kind, unix_micros: required(fields.unix_us, "unix_us")?, duration, fields })
}
