//! The direct way out for records, which no `tracing` set-up or filter stands in.

use std::fmt::{Debug, Display};

use tracing::field::{DebugValue, DisplayValue};

/// Hears all that one collector reports. It is called outside the heap, with no lock held.
pub trait Observer: Send + Sync {
    /// A span is complete, or an event has happened. `entry` copies its fields.
    fn record(&self, entry: &dyn Fn() -> Entry);

    /// Whether it is worth collecting at once after a failed allocation, to see if that is for good.
    fn awaits_out_of_memory(&self) -> bool;

    /// An allocation has failed, and collecting does not help.
    fn out_of_memory(&self);

    /// The collector has reported for the last time.
    fn end(&self);
}

/// A copy of a span or event.
#[derive(Clone, Debug)]
pub struct Entry {
    /// Such as `gc.pause`.
    pub name: &'static str,
    /// Those that have a value.
    pub fields: Vec<(&'static str, FieldValue)>,
}

/// The value of a field.
#[derive(Clone, Debug)]
pub enum FieldValue {
    /// A count, size or time.
    Number(u64),
    /// Yes or no.
    Flag(bool),
    /// A name.
    Text(String),
    /// `tracing` has no lists, so they are formatted, as JSON.
    Formatted(String),
}

/// What a span's field can be.
pub(super) trait ToField {
    fn to_field(&self) -> Option<FieldValue>;
}

macro_rules! to_field {
    ($($(<$parameter:ident: $bound:ident>)? for $type:ty: |$this:ident| $value:expr;)*) => {$(
        impl$(<$parameter: $bound>)? ToField for $type {
            fn to_field(&self) -> Option<FieldValue> {
                let $this = self;
                $value
            }
        }
    )*};
}

to_field! {
    for u8: |number| Some(FieldValue::Number((*number).into()));
    for u64: |number| Some(FieldValue::Number(*number));
    for usize: |number| Some(FieldValue::Number(*number as u64));
    for bool: |flag| Some(FieldValue::Flag(*flag));
    for str: |text| Some(FieldValue::Text(text.into()));
    for Option<&str>: |text| (*text)?.to_field();
    <T: Debug> for DebugValue<T>: |list| Some(FieldValue::Formatted(format!("{list:?}")));
    <T: Display> for DisplayValue<T>: |list| Some(FieldValue::Formatted(format!("{list:?}")));
}
