//! A log and a trace through restarts, crashes and logrotate.

use std::fs::{self, File};
use std::path::Path;

use brickyard::{Collection, Collector};
use brickyard_observe::{Report, log_layer, trace_layer};
use serde_json::Value;
use tracing::subscriber::with_default;
use tracing_subscriber::{prelude::*, registry};

use crate::support::{collector, pauses, wait_until};

fn collect(gc: &Collector, times: usize) {
    (0..times).for_each(|_| gc.collect(Collection::Gen0).unwrap());
}

fn with_log(path: &Path, work: impl FnOnce(&Collector)) {
    let (layer, guard) = log_layer(path).unwrap();
    with_default(registry().with(layer), || work(&collector()));
    assert_eq!(guard.finish().unwrap(), 0);
}

fn with_trace(path: &Path, work: impl FnOnce(&Collector)) {
    let (layer, guard) = trace_layer(path).unwrap();
    with_default(registry().with(layer), || work(&collector()));
    assert_eq!(guard.finish().unwrap(), 0);
}

/// The numbers of the pauses in the file's whole lines, which must all be records.
fn logged(path: &Path) -> Vec<u64> {
    let text = fs::read_to_string(path).unwrap_or_default();
    let whole = &text[..text.rfind('\n').unwrap_or(0)];
    pauses(whole).iter().map(|pause| pause["index"].as_u64().unwrap()).collect()
}

fn traced(path: &Path, ending: &str) -> Option<usize> {
    let events: Vec<Value> =
        serde_json::from_str(&(fs::read_to_string(path).ok()? + ending)).ok()?;
    assert!(events.is_empty() || events.iter().any(|event| event["name"] == "thread_name"));
    Some(events.iter().filter(|event| event["name"] == "gc.pause").count())
}

#[test]
fn a_restart_keeps_the_log_of_a_run_that_crashed_in_the_middle_of_a_record() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("gc.jsonl");
    with_log(&path, |gc| collect(gc, 3));
    let crashed = fs::read_to_string(&path).unwrap() + r#"{"brickyard_log":1,"kind":"pau"#;
    fs::write(&path, &crashed).unwrap();
    with_log(&path, |gc| collect(gc, 2));
    let both = fs::read_to_string(&path).unwrap();
    assert_eq!(pauses(both.strip_prefix(&(crashed + "\n")).unwrap()).len(), 2);
    let report = Report::read(both.as_bytes()).unwrap();
    assert_eq!((report.pauses(), report.skipped_lines()), (5, 1));
}

#[test]
fn truncating_renaming_or_removing_the_log_stops_nothing_and_leaves_no_hole() {
    let folder = tempfile::tempdir().unwrap();
    let (path, rotated) = (folder.path().join("gc.jsonl"), folder.path().join("gc.jsonl.1"));
    with_log(&path, |gc| {
        let expect = |numbers: [u64; 2]| {
            collect(gc, 2);
            wait_until(|| logged(&path) == numbers);
        };
        expect([1, 2]);
        File::create(&path).unwrap();
        expect([3, 4]);
        fs::rename(&path, &rotated).unwrap();
        expect([5, 6]);
        fs::remove_file(&path).unwrap();
        expect([7, 8]);
    });
    assert_eq!(logged(&rotated), [3, 4]);
}

#[test]
fn a_record_and_a_path_name_the_process() {
    let (folder, pid) = (tempfile::tempdir().unwrap(), std::process::id());
    with_log(&folder.path().join("%p-100%.%p"), |gc| collect(gc, 1));
    let log = fs::read_to_string(folder.path().join(format!("{pid}-100%.{pid}"))).unwrap();
    assert_eq!(pauses(&log)[0]["pid"], pid);
}

#[test]
fn a_trace_that_is_never_finished_is_an_array_that_lacks_only_its_bracket() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("gc.json");
    with_trace(&path, |gc| {
        assert_eq!(traced(&path, "]"), Some(0));
        collect(gc, 3);
        wait_until(|| traced(&path, "]") == Some(3));
    });
}

#[test]
fn an_earlier_trace_is_set_aside_and_a_truncated_one_starts_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("gc.json");
    with_trace(&path, |gc| collect(gc, 3));
    with_trace(&path, |gc| {
        collect(gc, 1);
        wait_until(|| traced(&path, "]") == Some(1));
        File::create(&path).unwrap();
        collect(gc, 2);
    });
    assert_eq!(traced(&path, ""), Some(2));
    assert_eq!(traced(&folder.path().join("gc.json.old"), ""), Some(3));
}

#[test]
fn a_disk_that_stays_full_is_reported_with_the_name_of_the_output() {
    let (layer, guard) = log_layer("/dev/full").unwrap();
    with_default(registry().with(layer), || collect(&collector(), 2));
    assert!(
        guard.finish().unwrap_err().to_string().starts_with("cannot write /dev/full: No space")
    );
}
