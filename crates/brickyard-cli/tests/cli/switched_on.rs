//! The variables that switch outputs on, as the command obeys them.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::{Finished, command, finish};

/// So little survives that gen0 is never skipped, and the count of pauses does not depend on timing.
const RING: &str = "run ring --size 8 --ops 8000 --gen0-size 256K --no-background --json --quiet";

fn run_in(folder: &Path, arguments: &str, variables: &[(&str, &str)]) -> Finished {
    finish(command(arguments).current_dir(folder).envs(variables.iter().copied()))
}

fn pauses_in(log: &str) -> usize {
    log.matches(r#""kind":"pause""#).count()
}

#[test]
fn each_variable_gets_its_file_and_a_second_run_adds_to_the_log() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let variables =
        [("BRICKYARD_LOG", "log"), ("BRICKYARD_TRACE", "trace"), ("BRICKYARD_METRICS", "metrics")];
    let run =
        || run_in(folder.path(), RING, &variables).json()["pauses"].as_u64().unwrap() as usize;
    let (first, second) = (run(), run());
    assert_eq!(pauses_in(&read("log")), first + second);
    for (name, pauses) in [("trace.old", first), ("trace", second)] {
        let events: Vec<Value> = serde_json::from_str(&read(name)).unwrap();
        assert_eq!(events.iter().filter(|event| event["name"] == "gc.pause").count(), pauses);
    }
    assert!(read("metrics").contains(&format!("\nbrickyard_pause_seconds_count {second}\n")));
    assert_eq!(folder.path().read_dir().unwrap().count(), 4);
    assert!(run_in(folder.path(), "report log", &[]).stdout.contains(" in 2 runs"));
}

#[test]
fn a_flag_takes_the_place_of_its_variable() {
    let folder = tempfile::tempdir().unwrap();
    run_in(folder.path(), &format!("{RING} --log flag"), &[("BRICKYARD_LOG", "variable")]).json();
    assert!(folder.path().join("flag").exists() && !folder.path().join("variable").exists());
}

#[test]
fn the_limit_bounds_the_log_and_the_trace_and_keeps_the_latest_records() {
    let folder = tempfile::tempdir().unwrap();
    let variables = [("BRICKYARD_LOG_LIMIT", "4K"), ("BRICKYARD_TRACE", "trace")];
    let run = run_in(folder.path(), &format!("{RING} --threads 1 --log log"), &variables).json();
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let (old, new) = (read("log.old"), read("log"));
    assert!(old.len() <= 4096 && new.len() <= 4096 && old.len() > 2048);
    let both = old + &new;
    let records = both.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let pauses = records.filter(|record| record["kind"] == "pause");
    let numbers: Vec<_> = pauses.map(|pause| pause["index"].as_u64().unwrap()).collect();
    assert!(numbers.iter().copied().eq(numbers[0]..=run["pauses"].as_u64().unwrap()));
    assert!(numbers[0] > 1);
    for name in ["trace", "trace.old"] {
        assert!(serde_json::from_str::<Vec<Value>>(&read(name)).unwrap().len() < 100);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 4);
}

#[test]
fn a_stream_is_never_renamed_or_cut() {
    let folder = tempfile::tempdir().unwrap();
    let errors = folder.path().join("errors");
    let mut run = command(RING);
    run.envs([("BRICKYARD_LOG", "/dev/stderr"), ("BRICKYARD_LOG_LIMIT", "4K")]);
    let result = finish(run.stderr(fs::File::create(&errors).unwrap())).json();
    assert_eq!(result["pauses"], pauses_in(&fs::read_to_string(errors).unwrap()));
}

#[test]
fn running_out_of_memory_leaves_a_snapshot_of_the_full_heap() {
    let folder = tempfile::tempdir().unwrap();
    let variables = [("BRICKYARD_OOM_SNAPSHOT", "snapshot")];
    run_in(folder.path(), RING, &variables).json();
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    let failed =
        run_in(folder.path(), "run ring --size 100000 --heap-limit 16M --quiet", &variables);
    assert!(failed.status == Some(1) && failed.stderr.contains("; wrote "), "{failed:?}");
    let snapshot: Value =
        serde_json::from_slice(&fs::read(folder.path().join("snapshot")).unwrap()).unwrap();
    let sizes = snapshot["nodes"].as_array().unwrap().iter().skip(3).step_by(7);
    assert!(sizes.map(|size| size.as_u64().unwrap()).sum::<u64>() > 8 << 20);
}

#[test]
fn a_bad_value_is_named_with_its_variable() {
    let folder = tempfile::tempdir().unwrap();
    for (variable, value, cause) in [
        ("BRICKYARD_LOG", "missing/log", "cannot write missing/log: No such file"),
        ("BRICKYARD_TRACE", ".", "cannot write .: Is a directory"),
        ("BRICKYARD_TRACE", "./log", "cannot write ./log: BRICKYARD_LOG names the same file"),
        ("BRICKYARD_METRICS", "/dev/null", "cannot write /dev/null: it is not a regular file"),
        ("BRICKYARD_OOM_SNAPSHOT", "missing/it", "cannot write missing/it: No such file"),
        ("BRICKYARD_LOG_LIMIT", "100", "\"100\" is less than 4K"),
    ] {
        let failed = run_in(folder.path(), RING, &[("BRICKYARD_LOG", "log"), (variable, value)]);
        assert_eq!((failed.status, failed.stderr.lines().count()), (Some(2), 1), "{failed:?}");
        assert!(failed.stderr.contains(&format!("{variable}: {cause}")), "{failed:?}");
    }
}
