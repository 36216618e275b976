//! Reading logs, good and bad, and what the report says about them.

use std::io::{self, Read};

use brickyard_observe::Report;
use serde_json::{Value, json};

use crate::support::{HOSTILE_NAME, SAMPLE_LOG, pause, records, summary};

fn read(log: impl AsRef<[u8]>) -> Report {
    Report::read(log.as_ref()).unwrap()
}

fn refusal(log: impl Read) -> String {
    Report::read(log).unwrap_err().to_string()
}

#[test]
fn the_sample_log_is_still_read() {
    let report = read(SAMPLE_LOG);
    let pauses = records(SAMPLE_LOG).iter().filter(|record| record["kind"] == "pause").count();
    assert_eq!((report.pauses(), report.skipped_lines()), (pauses, 0));
    assert_eq!(report.to_string(), include_str!("../sample.txt"));
}

#[test]
fn figures_are_those_of_the_records() {
    let long = json!({ "duration_ns": 5_000_000, "mark_ns": 4_000_000, "generation": 2, "reason": "requested" });
    let log: String = (1..100).map(|index| pause(index, json!({}))).collect();
    let summary = summary(&(pause(100, long) + &log));
    for expected in [
        "100 pauses and 0 background cycles in 1.00 s, from 2023-11-14T22:13:20.000Z",
        "time paused 10.3%",
        "99th percentile 1.00 ms",
        "longest pause 5.00 ms",
        "50.0% of any 10.0 ms",
        "gen0 99 99.0 ms",
        "2023-11-14T22:13:21.000Z 5.00 ms gen2 requested 0 B -> 0 B mark took 4.00 ms",
    ] {
        assert!(summary.contains(expected), "no {expected:?} in\n{summary}");
    }
    assert!(!summary.contains("Advice"));
}

#[test]
fn encodings_line_endings_and_unknown_fields_change_nothing() {
    let log =
        format!("{SAMPLE_LOG}{}", pause(1, json!({ "reason": "größe 🧱", "duration_ns": 1e9 })));
    let marked = format!("\u{feff}{log}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let variants: [Vec<u8>; 11] = [
        marked.clone().into(),
        log.replace('\n', "\n\u{feff}").into(),
        log.replace('\n', "\r\n").into(),
        log.replace('\n', "\r").into(),
        log.replace('\n', " \n\n \t\n").into(),
        log.trim_end().into(),
        log.replace("\"kind\"", "\"later\":{\"a\":[null]},\"kind\"").into(),
        utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&log, u16::to_le_bytes),
        utf16(&log, u16::to_be_bytes),
    ];
    let expected = read(&log);
    for (number, variant) in variants.iter().map(read).enumerate() {
        assert_eq!(variant.to_string(), expected.to_string(), "variant {number}");
        assert!(variant.to_html() == expected.to_html(), "variant {number}");
    }
}

#[test]
fn foreign_and_cut_off_lines_are_skipped_and_counted() {
    let good = pause(1, json!({}));
    let mut log = format!("{good}\nlistening on 8080\n{{\"kind\":7}}\n[1]\n")
        .replace('\n', "\r\n")
        .into_bytes();
    log.extend(b"\xff\xfe\xfd\n");
    log.extend(pause(2, json!({ "duration_ns": -1 })).bytes());
    log.extend(good[..good.len() / 2].bytes());
    let report = read(log);
    assert_eq!((report.pauses(), report.skipped_lines()), (1, 6));
    for text in [report.to_string(), report.to_html()] {
        assert!(text.contains("Skipped 6 lines") && text.contains("the first is line 3"));
    }
}

#[test]
fn a_log_cut_at_any_byte_keeps_its_whole_records() {
    let log = pause(1, json!({})) + &pause(2, json!({ "slowest_thread": "größe" }));
    for cut in log.find('\n').unwrap()..log.len() - 1 {
        assert_eq!(read(&log.as_bytes()[..cut]).pauses(), 1, "cut at {cut}");
    }
}

#[test]
fn refusals_name_their_cause() {
    let newer =
        pause(1, json!({})) + &pause(2, json!({ "brickyard_log": 2, "duration_ns": "1ms" }));
    let cases: [(&[u8], &str); 9] = [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n\n", "empty"),
        (b"name,size\na,1\n", "not a Brickyard log"),
        (b"{\"version\":9}\n", "not a Brickyard log"),
        (b"{\"traceEvents\":[\n", "it is a trace"),
        (b"\x1f\x8b\x08\x00", "compressed"),
        (b"\xff\xfe\0\0{\0\0\0", "UTF-32"),
        (&SAMPLE_LOG.as_bytes()[..100], "line 1 is damaged (it is cut off)"),
        (newer.as_bytes(), "line 2 is in log format version 2, newer than"),
    ];
    for (log, cause) in cases {
        assert!(refusal(log).contains(cause), "{:?} lacks {cause:?}", refusal(log));
    }
    let endless = pause(1, json!({}));
    assert!(refusal(endless.as_bytes().chain(io::repeat(b'x'))).contains("line 2 is too long"));
}

#[test]
fn names_stay_text_and_the_page_needs_nothing_else() {
    let report = read(pause(
        1,
        json!({
            "slowest_thread": HOSTILE_NAME, "reason": HOSTILE_NAME,
            "time_to_stop_ns": 40_000_000, "duration_ns": 41_000_000,
        }),
    ));
    let (text, page) = (report.to_string(), report.to_html());
    assert!(text.contains("took 40.0 ms to yield") && !text.contains('\u{1b}'));
    assert!(page.contains("&lt;/td&gt;&lt;script&gt;"));
    for forbidden in ["<script", "href", "src=", "url(", "@import", "\u{1b}"] {
        assert!(!page.contains(forbidden), "{forbidden}");
    }
}

#[test]
fn extreme_numbers_give_a_finite_report() {
    let extremes = |value: u64| {
        let mut record = records(SAMPLE_LOG).swap_remove(0);
        let fields = record.as_object_mut().unwrap().iter_mut();
        for (_, field) in fields.filter(|(name, field)| *name != "brickyard_log" && field.is_u64())
        {
            *field = value.into();
        }
        format!("{record}\n")
    };
    let only_a_cycle = pause(1, json!({ "kind": "background" }));
    for log in [
        extremes(0),
        extremes(u64::MAX),
        extremes(1) + &extremes(u64::MAX).repeat(50),
        only_a_cycle,
    ] {
        let report = read(log);
        let both = report.to_string() + &report.to_html();
        assert!(!both.contains("NaN") && !both.contains("inf"), "{both}");
    }
}

#[test]
fn advice_follows_from_evidence() {
    let advice = |changes: &dyn Fn(u64) -> Value| {
        summary(&(1..=50).map(|index| pause(index, changes(index))).collect::<String>())
    };
    let growing = |index: u64| json!({ "reason": "old_budget", "generation_after_bytes": [0, 0, index << 20] });
    let cycling = |index: u64| growing(index % 7);
    assert!(advice(&growing).contains("low point kept rising, from 11.0 MiB to 41.0 MiB"));
    assert!(!advice(&cycling).contains("Advice"));
    for (changes, expected) in [
        (json!({ "reason": "last_resort" }), "50 full collections ran as a last resort"),
        (json!({ "reason": "old_budget", "duration_ns": 2e7 }), "Background collection is off"),
        (json!({ "kind": "background", "assist_ns": 5e6 }), "spent 250 ms helping"),
        (json!({ "verify_ns": 5e5 }), "The verifier took 50.0%"),
        (json!({ "duration_ns": 6e6 }), "Collecting took 59.3%"),
        (json!({ "worker_ns": [9e5, 9e5], "worker_marked_bytes": [1, 99] }), "heap 1 did 99.0%"),
    ] {
        let summary = advice(&|_| changes.clone());
        assert!(summary.contains(expected), "no {expected:?} in\n{summary}");
    }
}

#[test]
fn a_snapshot_or_a_fork_is_not_blamed_on_collecting() {
    for reason in ["inspection", "fork"] {
        let line = |index: u64| match index % 10 {
            0 => pause(index, json!({ "reason": reason, "duration_ns": 9e6 })),
            _ => pause(index, json!({ "duration_ns": 6e6 })),
        };
        let summary = summary(&(1..=50).map(line).collect::<String>());
        assert!(summary.contains("Collecting took 53.0%"), "{summary}");
    }
}

#[test]
fn the_page_stays_small_for_a_long_log() {
    let line = |index: u64| {
        let (start, length, generation) =
            (index * 20_000, 1000 + index * 7919 % 9_999_991, index % 3);
        format!(
            "{{\"brickyard_log\":1,\"kind\":\"pause\",\"unix_us\":{start},\"duration_ns\":{length},\"generation\":{generation}}}\n"
        )
    };
    let report = read((0..100_000).map(line).collect::<String>());
    assert_eq!(report.pauses(), 100_000);
    assert!(report.to_html().len() < 500_000);
}
