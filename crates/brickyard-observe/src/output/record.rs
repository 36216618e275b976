//! A copy of the fields of one span or event, on its way to the writing thread.

use std::fmt;
use std::time::SystemTime;

use brickyard::__private::{Entry, FieldValue as Value};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::RawValue;
use tracing::field::{Field, Visit};

use crate::format::Kind;

pub(super) struct Json<'a>(&'a Value);

impl Serialize for Json<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Number(number) => number.serialize(serializer),
            Value::Flag(flag) => flag.serialize(serializer),
            Value::Text(text) => text.serialize(serializer),
            Value::Formatted(text) => match serde_json::from_str::<&RawValue>(text) {
                Ok(json) => json.serialize(serializer),
                Err(_) => text.serialize(serializer),
            },
        }
    }
}

pub(crate) struct Record {
    pub(super) kind: Kind,
    fields: Vec<(&'static str, Value)>,
}

impl Record {
    pub(crate) fn new(kind: Kind, fields: usize) -> Self {
        Self { kind, fields: Vec::with_capacity(fields) }
    }

    pub(crate) fn of(entry: Entry) -> Option<Self> {
        Some(Self { kind: Kind::of_span(entry.name)?, fields: entry.fields })
    }

    pub(super) fn lost(records: u64) -> Self {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
        let fields = vec![("unix_us", Value::Number(now)), ("records", Value::Number(records))];
        Self { kind: Kind::Lost, fields }
    }

    /// Every field but an event's `message` and the bulky `timeline`, which only the trace unpacks.
    pub(super) fn plain_fields(&self) -> impl Iterator<Item = (&'static str, Json<'_>)> {
        let fields = self.fields.iter().filter(|(name, _)| !["timeline", "message"].contains(name));
        fields.map(|(name, value)| (*name, Json(value)))
    }

    fn get(&self, name: &str) -> Option<&Value> {
        self.fields.iter().find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    pub(super) fn number(&self, name: &str) -> u64 {
        if let Some(Value::Number(number)) = self.get(name) { *number } else { 0 }
    }

    pub(super) fn flag(&self, name: &str) -> bool {
        matches!(self.get(name), Some(Value::Flag(true)))
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        if let Some(Value::Text(text)) = self.get(name) { Some(text) } else { None }
    }

    pub(super) fn list<'a, T: Deserialize<'a>>(&'a self, name: &str) -> Vec<T> {
        match self.get(name) {
            Some(Value::Formatted(json)) => serde_json::from_str(json).unwrap_or_default(),
            _ => Vec::new(),
        }
    }
}

impl Visit for Record {
    fn record_u64(&mut self, field: &Field, value: u64) {
        self.fields.push((field.name(), Value::Number(value)));
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.fields.push((field.name(), Value::Flag(value)));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.fields.push((field.name(), Value::Text(value.into())));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.fields.push((field.name(), Value::Formatted(format!("{value:?}"))));
    }
}
