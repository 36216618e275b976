//! Spans, statistics, logs, traces, reports and heap inspection, through the public API.

mod inspection;
mod layers;
mod report;
mod snapshot;
mod spans;
mod statistics;
mod support;
