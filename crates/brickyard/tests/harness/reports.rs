//! A global subscriber that keeps the fields of spans and events. For tests in their own process.

use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::{Arc, Mutex};

use tracing::field::{Field, Visit};
use tracing::span::{Id, Record};
use tracing::{Event, Subscriber};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::Context;
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

#[derive(Clone, Debug, Default)]
pub struct Report(HashMap<&'static str, String>);

impl Report {
    pub fn get(&self, field: &str) -> Option<&str> {
        self.0.get(field).map(String::as_str)
    }

    pub fn number(&self, field: &str) -> usize {
        self.0[field].parse().unwrap()
    }
}

impl Visit for Report {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.insert(field.name(), value.into());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.0.insert(field.name(), format!("{value:?}"));
    }
}

#[derive(Clone, Default)]
pub struct Reports(Arc<Mutex<Vec<(&'static str, Report)>>>);

impl Reports {
    pub fn install() -> Self {
        let reports = Self::default();
        tracing_subscriber::registry().with(reports.clone().with_filter(LevelFilter::INFO)).init();
        reports
    }

    /// The spans or events called `name` so far.
    pub fn named(&self, name: &str) -> Vec<Report> {
        let all = self.0.lock().unwrap();
        all.iter().filter(|(called, _)| *called == name).map(|(_, report)| report.clone()).collect()
    }

    fn keep(&self, name: &'static str, fill: impl FnOnce(&mut Report)) {
        let mut report = Report::default();
        fill(&mut report);
        self.0.lock().unwrap().push((name, report));
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> tracing_subscriber::Layer<S> for Reports {
    // The collector records all of a span's fields in one call.
    fn on_record(&self, span: &Id, values: &Record<'_>, context: Context<'_, S>) {
        self.keep(context.metadata(span).unwrap().name(), |report| values.record(report));
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        self.keep(event.metadata().name(), |report| event.record(report));
    }
}
