//! Logs as they reach whoever is on call: wrapped, packed, overlapping and of several runs.

use std::io::Write;
use std::time::{Duration, SystemTime};

use brickyard_observe::Report;
use flate2::write::GzEncoder;
use serde_json::json;

use crate::support::{SAMPLE_LOG, pause, records, summary};

const SAMPLE_REPORT: &str = include_str!("../sample.txt");

fn of_files(files: &[&[u8]]) -> Report {
    let read = |builder: brickyard_observe::__private::ReportBuilder,
                (number, file): (usize, &&[u8])| {
        builder.read(&format!("file {number}"), *file).unwrap()
    };
    files.iter().enumerate().fold(Report::builder(), read).build().unwrap()
}

fn gzip(text: &str) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

fn lines(range: std::ops::Range<usize>) -> String {
    SAMPLE_LOG.split_inclusive('\n').take(range.end).skip(range.start).collect()
}

#[test]
fn a_record_is_found_behind_any_prefix_and_in_any_envelope() {
    let wrappers: [fn(&str) -> String; 9] = [
        |line| format!("2026-12-20T02:50:08.256123456Z stderr F {line}"),
        |line| {
            let ((first, rest), other) = (line.split_at(9), "T stdout P other\nT stdout F ");
            let other = format!("{other}{line}");
            format!(
                "T stderr P {first}\n{other}\nT stderr P {}\nT stderr F {}",
                &rest[..50],
                &rest[50..]
            )
        },
        |line| format!("Dec 20 02:50:08 web-1 server[4242]: {line}"),
        |line| format!("\u{1b}[36mweb-1  |\u{1b}[0m {line}\u{1b}[0m"),
        |line| format!("{{pod=\"web\"}} [größe] {line}"),
        |line| json!({ "log": format!("{line}\n"), "stream": "stderr" }).to_string(),
        |line| json!({ "_PID": "7", "MESSAGE": format!("gc: {line}") }).to_string(),
        |line| format!(r#"{{"kubernetes":{{"pod":"web"}},"log":{line}}}"#),
        |line| records(line)[0].to_string(),
    ];
    for (number, wrap) in wrappers.iter().enumerate() {
        let log: String = SAMPLE_LOG.lines().map(|line| wrap(line) + "\n").collect();
        assert_eq!(of_files(&[log.as_bytes()]).to_string(), SAMPLE_REPORT, "wrapper {number}");
    }
    let truncated_under_an_old_writer = "\0".repeat(3 << 20) + SAMPLE_LOG;
    assert_eq!(of_files(&[truncated_under_an_old_writer.as_bytes()]).to_string(), SAMPLE_REPORT);
}

#[test]
fn every_record_of_a_line_is_read_and_a_damaged_one_is_counted() {
    let array = serde_json::to_string(&records(SAMPLE_LOG)).unwrap();
    assert_eq!(of_files(&[array.as_bytes()]).to_string(), SAMPLE_REPORT);
    let report = of_files(&[(SAMPLE_LOG[..40].to_owned() + SAMPLE_LOG).as_bytes()]);
    assert_eq!((report.pauses(), report.skipped_lines()), (19, 1));
}

#[test]
fn packed_and_overlapping_excerpts_in_any_order_give_the_whole() {
    let joined = [gzip(&lines(5..9)), gzip(&lines(8..15))].concat();
    let (end, start) = (lines(12..99), lines(0..7) + &lines(0..3));
    let report = of_files(&[end.as_bytes(), b"", &joined, start.as_bytes()]);
    assert_eq!(report.to_string(), SAMPLE_REPORT);
}

#[test]
fn a_packed_log_that_is_cut_off_keeps_its_records_and_a_damaged_one_is_refused() {
    let mut packed = gzip(SAMPLE_LOG);
    let report = of_files(&[b"", &packed[..packed.len() * 3 / 4]]);
    assert!((5..19).contains(&report.pauses()), "{report}");
    assert!(report.skipped_lines() == 1 && report.to_string().contains(" of file 1)"), "{report}");
    *packed.iter_mut().nth_back(6).unwrap() ^= 1;
    let refusal = Report::read(&packed[..]).unwrap_err().to_string();
    assert!(refusal.contains("the compressed data cannot be read"), "{refusal}");
}

#[test]
fn processes_that_share_a_file_are_told_apart() {
    let of = |pid: u64, run: &str, length: u64| {
        let line = |index| pause(index, json!({ "pid": pid, "run": run, "duration_ns": length }));
        (1..=10).map(line).collect::<String>()
    };
    // The last is a restarted container, with the same process id.
    let log = of(1, "a", 1_000_000) + &of(7, "b", 3_000_000) + &of(1, "c", 2_000_000);
    let (text, page) = (summary(&log), of_files(&[log.as_bytes()]).to_html());
    for expected in [
        "30 pauses and 0 background cycles in 3 runs",
        "3 7 2023-11-14T22:13:20.000Z 103 ms 10 3.00 ms 0 -",
        "== Run 3, process 7 ==\n10 pauses and 0 background cycles in 103 ms",
        "time paused 29.1%",
    ] {
        assert!(text.contains(expected), "no {expected:?} in\n{text}");
    }
    assert_eq!(page.matches("<h2>Pauses over time").count(), 3);
}

#[test]
fn runs_are_told_apart_in_logs_that_do_not_name_them() {
    let later = |micros: u64| {
        let mut records = records(SAMPLE_LOG);
        for record in &mut records {
            record["unix_us"] = (record["unix_us"].as_u64().unwrap() + micros).into();
        }
        records.iter().map(|record| format!("{record}\n")).collect::<String>()
    };
    // One runs beside the first, and one a day later.
    let text = summary(&(later(0) + &later(86_400_000_000) + &later(20_000)));
    assert!(text.starts_with("57 pauses and 6 background cycles in 3 runs"), "{text}");
    assert_eq!(text.matches("19 pauses and 2 background cycles in 1.09 s").count(), 3, "{text}");
}

#[test]
fn the_report_stays_small_however_many_runs_there_are() {
    let line = |pid: u64| {
        let length = if pid == 77 { 9e8 } else { 1e6 };
        pause(pid, json!({ "pid": pid, "run": "a", "duration_ns": length }))
    };
    let report = of_files(&[(1..=2000).map(line).collect::<String>().as_bytes()]);
    let text = report.to_string();
    assert!(text.contains("== Run 77, process 77") && text.contains("== Run 2000,"), "{text}");
    assert!(text.lines().count() < 300 && report.to_html().len() < 200_000);
}

#[test]
fn since_and_until_keep_what_overlaps_the_time() {
    let log: String = (1..=50).map(|index| pause(index, json!({}))).collect();
    let at = |micros: u64| {
        SystemTime::UNIX_EPOCH + Duration::from_micros(1_700_000_000_000_000 + micros)
    };
    let between = |since, until| {
        Report::builder().since(at(since)).until(at(until)).read("", log.as_bytes())?.build()
    };
    let report = between(100_500, 300_000).unwrap().to_string();
    assert!(report.starts_with("21 pauses and 0 background cycles in 201 ms"), "{report}");
    let report = between(5_000, 15_000).unwrap().to_string();
    assert!(report.starts_with("1 pause and 0 background cycles in 6.00 ms"), "{report}");
    let refusal = between(900_000, 950_000).unwrap_err().to_string();
    assert!(refusal.ends_with("2023-11-14T22:13:20.010Z to 2023-11-14T22:13:20.501Z"), "{refusal}");
}
