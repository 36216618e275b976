//! The workloads give the checksums that other collectors computed.

use brickyard_benches::Workload;
use serde_json::Value;

use crate::brickyard;

/// The cases below the default sizes.
fn small_cases() -> Vec<Value> {
    let text = include_str!("../../../../benches/checksums.json");
    let mut cases: Vec<Value> = serde_json::from_str(text).unwrap();
    cases.retain(|case| {
        Workload::ALL
            .iter()
            .any(|w| case["workload"] == w.name() && case["size"] != w.defaults().size)
    });
    assert_eq!(cases.len(), 3 * Workload::ALL.len());
    cases
}

/// Runs the case with these further flags, checks it, and returns its result.
#[track_caller]
fn check(case: &Value, flags: &str) -> Value {
    let Value::String(workload) = &case["workload"] else { panic!("{case}") };
    let params = ["threads", "size", "ops", "seed"].map(|name| format!("--{name} {}", case[name]));
    let arguments = format!("run {workload} {} --json --quiet {flags}", params.join(" "));
    let finished = brickyard(&arguments);
    assert_eq!(finished.status, Some(0), "brickyard {arguments}: {}", finished.stderr);
    let result = finished.json();
    assert_eq!(result["checksum"], case["checksum"], "brickyard {arguments}");
    result
}

fn check_all_verified(heaps: usize) {
    for case in small_cases() {
        let result = check(&case, &format!("--verify --gen0-size 64K --heaps {heaps}"));
        assert_eq!(result["heaps"], heaps);
        assert_ne!(result["pauses"], 0, "{case} never collected");
    }
}

#[test]
fn small_cases_give_their_checksums() {
    for case in small_cases() {
        check(&case, "");
    }
}

#[test]
fn small_cases_pass_the_verifier_on_one_heap() {
    check_all_verified(1);
}

#[test]
fn small_cases_pass_the_verifier_on_two_heaps() {
    check_all_verified(2);
}

#[test]
fn small_cases_pass_the_verifier_on_eight_heaps() {
    check_all_verified(8);
}

#[test]
fn trees_deeper_than_one_piece_survive_the_yields_in_them() {
    let nodes = |depth: u32| (2u64 << depth) - 1;
    let checksum = |arguments: &str| {
        let result = brickyard(&format!("run {arguments} --gen0-size 64K --json --quiet")).json();
        result["checksum"].as_str().unwrap().parse::<u64>().unwrap()
    };

    let churned: u64 = [4, 8, 12].iter().map(|&depth| nodes(depth) << (12 - depth + 4)).sum();
    assert_eq!(checksum("trees --size 12 --threads 3"), churned + nodes(12));

    let last_trees: u64 = [4, 6, 8, 10].iter().map(|&depth| 2 * nodes(depth)).sum();
    let round = nodes(12) + last_trees + nodes(10) + 1000;
    assert_eq!(checksum("gcbench --size 10 --ops 2 --threads 2"), 4 * round);
}

#[test]
fn the_collectors_mode_does_not_change_a_checksum() {
    for workload in Workload::ALL.map(Workload::name) {
        let run = |flags: &str| {
            let size = if workload == "lru" { 1 } else { 4 };
            let params = format!("--size {size} --ops 2 --seed 18446744073709551615 --threads 3");
            brickyard(&format!("run {workload} {params} --json --quiet {flags}")).json()
        };
        let expected = run("")["checksum"].clone();
        // The smallest `lru` makes 50,000 objects, too many to collect after each.
        if workload != "lru" {
            assert_eq!(run("--stress")["checksum"], expected, "{workload}");
        }
        let batch = run("--no-background --gen0-size 16K --pause-goal 1ms");
        assert_eq!(batch["checksum"], expected, "{workload}");
        assert_eq!(batch["collections"]["background"], 0, "{workload}");
    }
}
