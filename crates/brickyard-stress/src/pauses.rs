//! Sorts the collector's spans into the kinds of collection that the tally counts.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::Mutex;

use tracing::Subscriber;
use tracing::field::{Field, Visit};
use tracing::span::{Id, Record};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::registry::LookupSpan;

use crate::lock::lock;
use crate::tally::{Count, Tally};

/// The fields of a `gc.pause` or `gc.background` span that matter here.
#[derive(Default)]
struct Fields {
    index: u64,
    generation: u64,
    reason: String,

    promoted: u64,
    stolen: u64,
    left_gen1_empty: bool,
    abandoned: Option<bool>,
}

impl Visit for Fields {
    fn record_u64(&mut self, field: &Field, value: u64) {
        match field.name() {
            "index" => self.index = value,
            "generation" => self.generation = value,

            "promoted_bytes" => self.promoted = value,
            "stolen" => self.stolen = value,
            _ => {}
        }
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        if field.name() == "abandoned" {
            self.abandoned = Some(value);
        }
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        if field.name() == "reason" {
            self.reason = value.into();
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        if field.name() == "generation_after_bytes" {
            self.left_gen1_empty = format!("{value:?}").contains(", 0,");
        }
    }
}

/// Spans close after the restart, so they can arrive out of order.
#[derive(Default)]
struct Sequence {
    early: BTreeMap<u64, Fields>,
    counted: u64,
    is_marking: bool,
}

pub struct PauseCounter {
    tally: &'static Tally,
    sequence: Mutex<Sequence>,
}

impl PauseCounter {
    pub fn layer<S: Subscriber + for<'a> LookupSpan<'a>>(tally: &'static Tally) -> impl Layer<S> {
        Self { tally, sequence: Mutex::default() }.with_filter(LevelFilter::INFO)
    }

    fn count(&self, pause: &Fields, is_marking: &mut bool) {
        let promoted_all = pause.promoted != 0 && pause.left_gen1_empty;
        let kind = match (pause.reason.as_str(), pause.generation) {
            ("inspection" | "background_start" | "background_end", _) => None,
            ("defragment", _) => Some(Count::Defragment),
            ("external_memory", _) => Some(Count::External),
            ("last_resort", _) => Some(Count::LastResort),

            ("allocation", 1) if promoted_all => Some(Count::Tenuring),
            (_, 0) => Some(Count::Gen0),
            (_, 1) => Some(Count::Gen1),
            _ => Some(Count::Full),
        };
        *is_marking = pause.reason == "background_start" || *is_marking && pause.generation < 2;
        self.tally.bump(Count::Pauses);
        self.tally.add(Count::Stealing, (pause.stolen != 0).into());
        if let Some(kind) = kind {
            self.tally.bump(kind);
            self.tally.add(Count::InsideMarking, (*is_marking).into());
        }
    }
}

impl<S: Subscriber> Layer<S> for PauseCounter {
    fn on_record(&self, _: &Id, values: &Record<'_>, _: Context<'_, S>) {
        let mut fields = Fields::default();
        values.record(&mut fields);
        if let Some(abandoned) = fields.abandoned {
            return self.tally.bump(if abandoned { Count::Abandoned } else { Count::Cycles });
        }
        let Sequence { early, counted, is_marking } = &mut *lock(&self.sequence);
        early.insert(fields.index, fields);
        while let Some(pause) = early.remove(&(*counted + 1)) {
            self.count(&pause, is_marking);
            *counted += 1;
        }
    }
}
