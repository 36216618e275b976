//! Spans, statistics, logs, traces, reports and heap inspection, through the public API.

mod any_log;
mod arriving;
mod delays;
mod inspection;
mod large_heaps;
mod lasting;
mod layers;
mod report;
mod snapshot;
mod spans;
mod stalls;
mod statistics;
mod support;
