//! What a successful run prints and writes.

use std::{fs, io};

use serde_json::Value;

use crate::{brickyard, command, finish};

const RING: &str = "run ring --size 200 --ops 2000 --gen0-size 256K --heaps 2";

#[test]
fn the_summary_follows_a_line_for_each_pause() {
    let finished = brickyard(RING);
    assert_eq!(finished.status, Some(0), "{finished:?}");
    for part in ["916610", "gen0", "background", "p50", "p99", "% of the run", "peak memory"] {
        assert!(finished.stdout.contains(part), "{finished:?} does not say {part:?}");
    }
    assert!(finished.stderr.contains("gen0"), "{finished:?}");
    assert_eq!(brickyard(&format!("{RING} --quiet")).stderr, "");
}

#[test]
fn json_is_alone_on_standard_output_and_agrees_with_the_log() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("gc.jsonl");
    let finished = finish(command(RING).args(["--json", "--no-background", "--log"]).arg(&log));
    let result = finished.json();
    assert_eq!(finished.stdout.lines().count(), 1);
    assert_eq!(result["workload"], "ring");
    assert_eq!((&result["threads"], &result["heaps"]), (&2.into(), &2.into()));

    let number = |value: &Value| value.as_f64().unwrap_or_else(|| panic!("{result}"));
    let ordered = ["p50_pause_ms", "p99_pause_ms", "max_pause_ms", "total_pause_ms", "wall_ms"];
    assert!(ordered.map(|key| number(&result[key])).is_sorted(), "{result}");
    assert!(number(&result["max_stall_ms"]) > 0.0 && number(&result["stalled_ms"]) >= 0.0);
    assert!(number(&result["peak_rss_bytes"]) > 400.0 * 1024.0);

    let collections = ["gen0", "gen1", "gen2"].map(|key| number(&result["collections"][key]));
    assert_eq!(collections.iter().sum::<f64>(), number(&result["pauses"]));
    assert_eq!(
        result["pauses"],
        fs::read_to_string(log).unwrap().matches(r#""kind":"pause""#).count()
    );
    assert_eq!(result["pauses"], finished.stderr.matches("gc.pause").count());
}

#[test]
fn workloads_without_batches_report_no_stalls() {
    for workload in ["trees", "gcbench"] {
        let result = brickyard(&format!("run {workload} --size 4 --ops 1 --json")).json();
        assert_eq!(result.get("max_stall_ms"), Some(&Value::Null));
        assert_eq!(result.get("stalled_ms"), Some(&Value::Null));
    }
}

#[test]
fn a_snapshot_holds_the_data_of_every_thread() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("heap.heapsnapshot");
    let objects = |arguments: &str| {
        finish(command(arguments).args(["--threads", "3", "--json", "--snapshot"]).arg(&path))
            .json();
        let snapshot: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        snapshot["snapshot"]["node_count"].as_u64().unwrap()
    };
    let added = |workload: &str| {
        let [small, large] = [3, 6].map(|size| objects(&format!("run {workload} --size {size}")));
        large - small
    };
    assert_eq!(added("trees"), 127 - 15);
    assert_eq!(added("gcbench --ops 1"), 3 * (127 - 15 + 127));
    assert_eq!(added("cache --ops 50"), 3 * 2);
    assert_eq!(added("ring --ops 50"), 3 * 3);
    assert_eq!(added("splay --ops 50"), 3 * 3 * 16);
    assert_eq!(added("queue --ops 50"), 3 * 3);
}

#[test]
fn closed_output_is_no_failure() {
    for flag in ["", "--json"] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let mut run = command(&format!("{RING} {flag}"));
        let finished = finish(run.stdout(writer.try_clone().unwrap()).stderr(writer));
        assert_eq!(finished.status, Some(0));
    }
}

#[test]
fn a_full_disk_is_a_failure() {
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let finished = finish(command(RING).arg("--quiet").stdout(full));
    assert_eq!(finished.status, Some(1), "{finished:?}");
    assert!(finished.stderr.contains("cannot write to standard output"), "{finished:?}");
}
