//! The log and the trace.

use std::time::Duration;

use brickyard::Collection;
use brickyard_observe::{Report, log_layer, trace_layer};
use serde_json::Value;
use tracing_subscriber::{Registry, prelude::*};

use crate::support::{SAMPLE_LOG, churn, collector, logged, one_cycle, records, wait_until};

fn traced<R>(work: impl FnOnce() -> R) -> (R, Vec<Value>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (layer, guard) = trace_layer(file.path()).unwrap();
    let result =
        tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), work);
    guard.finish().unwrap();
    (result, serde_json::from_slice(&std::fs::read(file.path()).unwrap()).unwrap())
}

/// A slice's start and end in nanoseconds.
fn bounds(slice: &Value) -> (u64, u64) {
    let nanos = |key: &str| (slice[key].as_f64().unwrap() * 1e3).round() as u64;
    (nanos("ts"), nanos("ts") + nanos("dur"))
}

fn track_names(events: &[Value]) -> Vec<&str> {
    let names = events.iter().filter(|event| event["name"] == "thread_name");
    let names = names.map(|event| event["args"]["name"].as_str().unwrap());
    names.filter(|name| !name.starts_with("stalls")).collect()
}

#[test]
fn new_logs_keep_every_field_of_the_sample_with_its_type() {
    let new = records(&logged(one_cycle).1);
    for old in records(SAMPLE_LOG) {
        let new = new.iter().find(|new| new["kind"] == old["kind"]).unwrap();
        for (field, value) in old.as_object().unwrap() {
            let is_optional = ["thread", "slowest_thread"].contains(&field.as_str());
            let same_type = std::mem::discriminant(value) == std::mem::discriminant(&new[field]);
            assert!(same_type || is_optional && new[field].is_null(), "{field}");
        }
    }
}

#[test]
fn a_log_is_readable_without_its_guard_ever_finishing() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (layer, _guard) = log_layer(file.path()).unwrap();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), || {
        let gc = collector();
        (0..3).for_each(|_| gc.collect(Collection::Gen0).unwrap());
    });
    wait_until(|| Report::read(file.reopen().unwrap()).is_ok_and(|report| report.pauses() == 3));
}

#[test]
fn an_unwritable_path_is_an_error_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("missing/gc.json");
    let errors = [log_layer::<Registry, _>(&path).err(), trace_layer::<Registry, _>(&path).err()];
    for error in errors {
        assert!(
            error.unwrap().to_string().starts_with(&format!("cannot write {}", path.display()))
        );
    }
}

#[test]
fn a_trace_holds_every_pause_with_its_phases_and_workers_inside_it() {
    let (gc, events) = traced(churn);
    let slices = events.iter().filter(|event| event["ph"] == "X" && event["name"] != "gc.stall");
    let (pauses, phases): (Vec<_>, Vec<_>) = slices.partition(|slice| slice["name"] == "gc.pause");
    let exact = |pause: &Value| pause["args"]["duration_ns"].as_u64().unwrap();
    let total = pauses.iter().map(|pause| exact(pause)).sum();
    for pause in &pauses {
        assert!((bounds(pause).1 - bounds(pause).0).abs_diff(exact(pause)) < 125, "{pause}");
    }
    let pauses: Vec<_> = pauses.into_iter().map(bounds).collect();
    let statistics = gc.statistics();
    assert_eq!(pauses.len() as u64, statistics.pauses().count());
    assert_eq!(Duration::from_nanos(total), statistics.pauses().total());
    assert!(pauses.windows(2).all(|pair| pair[0].1 <= pair[1].0));

    assert!(phases.iter().any(|phase| phase["name"] == "mark"));
    for phase in phases {
        let (start, end) = bounds(phase);
        assert!(pauses.iter().any(|pause| pause.0 <= start && end <= pause.1), "{phase}");
    }
    assert!(track_names(&events).starts_with(&["pauses", "heap 0"]));
    let sizes = events.iter().filter(|event| event["ph"] == "C" && event["name"] == "heap");
    assert_eq!(sizes.count(), 2 * pauses.len());
}

#[test]
fn a_cycle_has_a_track_of_its_own() {
    let ((), events) = traced(one_cycle);
    let cycle = events.iter().find(|event| event["name"] == "gc.background").unwrap();
    let sweep = events.iter().find(|event| event["name"] == "sweep").unwrap();
    assert_eq!((&sweep["tid"], bounds(sweep).1), (&cycle["tid"], bounds(cycle).1));
    assert!(track_names(&events).contains(&"background"));
}

#[test]
fn a_trace_of_no_pauses_is_valid() {
    assert!(traced(|| ()).1.is_empty());
}
