//! A bad command line gets one line that names the cause, and exit status 2.

use crate::{Finished, brickyard, command, finish};

#[track_caller]
fn assert_refused(finished: &Finished, cause: &str) {
    assert_eq!(finished.status, Some(2), "{finished:?}");
    assert_eq!(finished.stdout, "", "{finished:?}");
    assert_eq!(finished.stderr.lines().count(), 1, "{finished:?}");
    assert!(finished.stderr.contains(cause), "{finished:?} does not name {cause}");
}

#[test]
fn a_bad_value_names_its_flag() {
    let cases: [(&str, &[&str]); 8] = [
        ("--threads", &["0", "-1", "two", "1.5", "", "1000000"]),
        ("--size", &["0", "1", "-5", "99999999999999999999999"]),
        ("--ops", &["-1", "many"]),
        ("--seed", &["-1", "0x", "1\n\n2"]),
        ("--heaps", &["0", "-2", "100000"]),
        ("--heap-limit", &["0", "1K", "-5M", "12 parsecs", "", "99999999T", "1\u{1b}[2J"]),
        ("--gen0-size", &["0", "1", "M"]),
        ("--pause-goal", &["0", "5", "-5ms", "5MB"]),
    ];
    for (flag, values) in cases {
        for value in values {
            let finished = finish(command("run cache").args([flag, value]));
            assert_refused(&finished, flag);
            assert!(!finished.stderr.contains('\u{1b}'), "{finished:?}");
        }
        assert_refused(&brickyard(&format!("run cache {flag}")), flag);
    }
}

#[test]
fn a_depth_that_would_overflow_is_refused() {
    assert_refused(&brickyard("run trees --size 64"), "--size");
    assert_refused(&brickyard("run gcbench --size 2000000"), "--size");
    assert_refused(&brickyard("run lru --size 17592186044416"), "--size");
}

#[test]
fn unknown_words_are_named_with_what_was_meant() {
    assert_refused(&brickyard("run heap"), "trees, gcbench, cache, ring, splay, queue");
    assert_refused(&brickyard("run cache --thread 2"), "--threads");
    assert_refused(&brickyard("run"), "WORKLOAD");
    assert_refused(&brickyard("walk"), "walk");
}

#[test]
fn a_bad_environment_variable_is_named() {
    let finished = finish(command("run cache").env("BRICKYARD_HEAP_LIMIT", "plenty"));
    assert_refused(&finished, "BRICKYARD_HEAP_LIMIT");
}

#[test]
fn an_unwritable_output_is_refused_before_the_run() {
    let folder = tempfile::tempdir().unwrap();
    for flag in ["--log", "--trace", "--snapshot"] {
        let path = folder.path().join("missing/file");
        assert_refused(&finish(command("run cache").arg(flag).arg(path)), flag);
    }
}

#[test]
fn sizes_are_taken_as_people_type_them() {
    for size in ["512M", "512MiB", "512 mb", "0.5g", "536870912"] {
        let finished = finish(command("run trees --size 2 --json --heap-limit").arg(size));
        assert_eq!(finished.json()["heap_limit_bytes"], 512 << 20, "{size}");
    }
}

#[test]
fn help_is_no_error() {
    let finished = brickyard("run --help");
    assert_eq!(finished.status, Some(0));
    assert!(finished.stdout.contains("--heap-limit <SIZE>"), "{finished:?}");
}
