//! What the report says of stalls, of pauses that never ended, and of lost records.

use brickyard_observe::Report;
use serde_json::json;

use crate::support::{HOSTILE_NAME, pause, summary};

fn stall(index: u64, cause: &str, thread: &str, nanos: f64) -> String {
    pause(index, json!({ "kind": "stall", "cause": cause, "thread": thread, "duration_ns": nanos }))
}

fn slow_stop(index: u64) -> String {
    let unix_us = 1_700_000_000_000_000 + index * 10_000;
    let record = json!({
        "brickyard_log": 1, "kind": "slow_stop", "unix_us": unix_us, "thread": "db", "waited_ns": 1e9,
    });
    format!("{record}\n")
}

#[test]
fn stalls_are_among_the_longest_delays_and_get_advice() {
    let log = pause(1, json!({ "duration_ns": 5e6 }))
        + &stall(2, "room", "worker", 3e8)
        + &stall(3, "room", "other", 1e8)
        + &stall(4, "assist", "worker", 1.5e6)
        + &stall(5, HOSTILE_NAME, HOSTILE_NAME, 1e6);
    let (text, report) = (summary(&log), Report::read(log.as_bytes()).unwrap());
    for expected in [
        "1 pause and 0 background cycles",
        "longest stall 300 ms",
        "room 2 400 ms 200 ms 300 ms",
        "cause\n2023-11-14T22:13:20.020Z 300 ms stall room - \"worker\" waited for room",
        "5.00 ms gen0 allocation 0 B -> 0 B -\n2023-11-14T22:13:20.040Z 1.50 ms stall assist",
        "Threads waited for room in 2 stalls, the longest 300 ms on \"worker\".",
    ] {
        assert!(text.contains(expected), "no {expected:?} in\n{text}");
    }
    assert!(!text.contains("Threads helped") && !text.contains('\u{1b}'), "{text}");
    let page = report.to_html();
    assert!(page.contains("Longest delays") && page.contains("&quot;worker&quot; waited for room"));
    assert!(page.contains("2023-11-14T22:13:20.020Z") && !page.contains("<script"));
    assert_eq!(report.skipped_lines(), 0);
}

#[test]
fn a_slow_stop_is_a_hang_only_if_its_pause_never_ended() {
    let hung = summary(&slow_stop(1));
    assert!(hung.contains("still waiting for thread \"db\" after 1.00 s"), "{hung}");
    assert!(Report::read(slow_stop(1).as_bytes()).unwrap().to_html().contains("unfinished"));
    let ended = pause(1, json!({ "duration_ns": 2e9, "time_to_stop_ns": 1.9e9 }));
    assert!(!summary(&(slow_stop(1) + &ended)).contains("still waiting"));
    assert!(
        summary(&(slow_stop(1) + &ended + &slow_stop(900))).contains("22:13:29.000Z was still")
    );
}

#[test]
fn lost_records_are_told() {
    let lost = |index| pause(index, json!({ "kind": "lost", "records": 20 }));
    let text = summary(&(pause(1, json!({})) + &lost(2) + &lost(3)));
    assert!(text.contains("The process lost 40 records"), "{text}");
}
