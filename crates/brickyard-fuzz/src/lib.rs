//! Feeds a fuzzer's input to the parser that `PARSER` names. A panic, a hang or a bad message fails.

#![allow(dead_code, reason = "only the parsers are used of the modules that are included")]

#[path = "../../brickyard-core/src/config/cgroup.rs"]
mod cgroup;
#[path = "../../brickyard-scheme/src/datum.rs"]
mod datum;
#[path = "../../brickyard-scheme/src/error.rs"]
mod error;
#[path = "../../brickyard-scheme/src/number.rs"]
mod number;
#[path = "../../brickyard-scheme/src/reader.rs"]
mod reader;

use std::sync::LazyLock;

/// Stands in for the core's module: the input is a list of files, each `@name=text`.
mod files {
    use std::cell::RefCell;
    use std::path::Path;

    thread_local!(pub static INPUT: RefCell<String> = RefCell::default());

    pub fn read(_: &Path, file: &str) -> String {
        INPUT.with_borrow(|input| {
            let text = input.split('@').find_map(|it| it.strip_prefix(file)?.strip_prefix('='));
            text.unwrap_or_default().into()
        })
    }
}

fn assert_one_line(error: impl ToString) {
    let error = error.to_string();
    assert!(!error.contains(char::is_control), "{error:?}");
}

fn log(input: &[u8]) {
    match brickyard_observe::Report::read(input) {
        Ok(report) => {
            assert!(!report.to_string().contains(['\u{1b}', '\0']));
            assert!(!report.to_html().contains("<script"));
        }
        Err(error) => assert_one_line(error),
    }
}

fn settings(input: &[u8]) {
    let (text, mut config) = (String::from_utf8_lossy(input), brickyard_core::Config::default());
    for (name, value) in text.split('@').filter_map(|setting| setting.split_once('=')) {
        config.set(name, value).unwrap_or_else(assert_one_line);
    }
    config.resolve().err().into_iter().for_each(assert_one_line);
}

fn cgroup(input: &[u8]) {
    files::INPUT.set(String::from_utf8_lossy(input).into());
    let limits = cgroup::Limits::read("/".as_ref());
    assert!(limits.memory != Some(0) && limits.cpus != Some(0));
}

fn scheme(input: &[u8]) {
    let mut reader = reader::Reader::new(input);
    while let Ok(Some(_)) = reader.datum().map_err(assert_one_line) {}
}

static PARSER: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("PARSER").as_deref() {
    Ok("log") => log,
    Ok("settings") => settings,
    Ok("cgroup") => cgroup,
    Ok("scheme") => scheme,
    other => panic!("PARSER must be log, settings, cgroup or scheme, not {other:?}"),
});

/// Panics if the parser goes wrong.
pub fn feed(input: &[u8]) {
    PARSER(input);
}
