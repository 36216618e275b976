//! A copy of the fields of one span or event, on its way to the writing thread.

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::RawValue;
use tracing::field::{Field, Visit};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Pause,
    Background,
    SlowStop,
}

impl Kind {
    pub(super) fn named(name: &str) -> Option<Self> {
        match name {
            "gc.pause" => Some(Self::Pause),
            "gc.background" => Some(Self::Background),
            "gc.slow_stop" => Some(Self::SlowStop),
            _ => None,
        }
    }
}

pub(super) enum Value {
    Number(u64),
    Flag(bool),
    Text(String),
    /// `tracing` has no lists, so the collector formats them, as JSON.
    Formatted(String),
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(number) => number.serialize(serializer),
            Self::Flag(flag) => flag.serialize(serializer),
            Self::Text(text) => text.serialize(serializer),
            Self::Formatted(text) => match serde_json::from_str::<&RawValue>(text) {
                Ok(json) => json.serialize(serializer),
                Err(_) => text.serialize(serializer),
            },
        }
    }
}

pub(super) struct Record {
    pub(super) kind: Kind,
    fields: Vec<(&'static str, Value)>,
}

impl Record {
    pub(super) fn new(kind: Kind, fields: usize) -> Self {
        Self { kind, fields: Vec::with_capacity(fields) }
    }

    /// Every field but the bulky `timeline`, which only the trace unpacks.
    pub(super) fn plain_fields(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        let fields = self.fields.iter().filter(|(name, _)| *name != "timeline");
        fields.map(|(name, value)| (*name, value))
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
