//! The log reader on seeded damage, and on input that is built to be slow.

use std::io::{self, Read};

use brickyard_observe::Report;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::support::{SAMPLE_LOG, pause, records};

/// What means something to the reader, to splice into a record.
const SPLINTERS: &[&[u8]] = &[
    b"",
    b"{",
    b"}",
    b"[",
    b"\"",
    b"\\",
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"-",
    b"e999",
    b"null",
    b"\"brickyard_log\"",
    b"\"brickyard_log\\\":1",
    b"\nx stdout P ",
];

fn assert_presentable(report: &Report) {
    let (text, page) = (report.to_string(), report.to_html());
    assert!(!text.contains(['\u{1b}', '\0']) && !page.contains("<script"), "{text}");
    assert!([&text, &page].iter().all(|it| !it.contains("NaN") && !it.contains("inf")), "{text}");
}

fn any_value() -> impl Strategy<Value = Value> {
    let numbers = [0.0, 5e-324, 0.5, 1.0, 3.0, 1e9, 2.6e17, u64::MAX as f64, 1e308, -1.0];
    prop_oneof![
        6 => select(numbers.to_vec()).prop_map(Value::from),
        2 => any::<u64>().prop_map(Value::from),
        1 => select(vec![json!(null), json!([]), json!([0, 1e19, 0]), json!("\u{1b}<script>")]),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(200)
    })]

    #[test]
    fn a_damaged_line_costs_no_other_record(
        line: Index,
        edits in prop::collection::vec((any::<Index>(), 0..40_usize, select(SPLINTERS)), 1..6),
    ) {
        let mut damaged = Vec::from(*line.get(&Vec::from_iter(SAMPLE_LOG.lines())));
        // The version is left alone: a newer one is refused, as it should be.
        let version = damaged.iter().position(|&byte| byte == b',').unwrap() + 1;
        for (at, removed, splinter) in edits {
            let at = version + at.index(damaged.len() + 1 - version);
            damaged.splice(at..damaged.len().min(at + removed), splinter.iter().copied());
        }
        let [before, after] = [1001, 1002].map(|index| pause(index, json!({})).into_bytes());
        let report = Report::read(&[&before, &damaged, &b"\n"[..], &after].concat()[..]).unwrap();
        prop_assert!((2..=3).contains(&report.pauses()));
        assert_presentable(&report);
    }

    #[test]
    fn any_values_in_the_fields_give_a_finite_report(
        edits in prop::collection::vec((any::<Index>(), any::<Index>(), any_value()), 1..20),
    ) {
        let mut all = records(SAMPLE_LOG);
        for (record, field, value) in edits {
            let fields = record.get_mut(&mut all).as_object_mut().unwrap().iter_mut();
            let mut fields: Vec<_> = fields.filter(|(name, _)| *name != "brickyard_log").collect();
            *field.get_mut(&mut fields).1 = value;
        }
        let log: String = all.iter().map(|record| format!("{record}\n")).collect();
        assert_presentable(&Report::read(log.as_bytes()).unwrap());
    }
}

#[test]
fn an_endless_line_is_refused_soon_after_the_limit() {
    let mut endless = io::repeat(b'{').take(u64::MAX);
    let error = Report::read(&mut endless).err().unwrap();
    assert_eq!(error.to_string(), "line 1 is too long for a log: over 1 MiB");
    assert!(u64::MAX - endless.limit() < 2 << 20);
}

/// Were each parsed to the end of the line, that would be 20 GB of JSON.
#[test]
fn a_line_of_nested_near_records_is_skipped() {
    let log = r#"{"a":"brickyard_log","b":["#.repeat(40_000) + "\n" + &pause(1, json!({}));
    let report = Report::read(log.as_bytes()).unwrap();
    assert_eq!((report.pauses(), report.skipped_lines()), (1, 1));
}

#[test]
fn a_thread_may_be_named_as_the_key_is() {
    let log = pause(1, json!({ "slowest_thread": "brickyard_log", "thread": "brickyard_log" }));
    assert_eq!(Report::read(log.as_bytes()).unwrap().pauses(), 1);
}
