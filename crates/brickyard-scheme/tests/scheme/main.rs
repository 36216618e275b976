//! Scheme programs, run through the public interface.

mod any_text;
mod errors;
mod guide;
mod language;
mod memory;
mod source;
mod threads;

use std::io::{self, Cursor, Read, Write};
use std::sync::{Arc, Mutex};

use brickyard::{Builder, Collector};
use brickyard_scheme::{Error, Program};

#[derive(Clone, Default)]
struct Output(Arc<Mutex<Vec<u8>>>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn roomy() -> Builder {
    Collector::builder().heaps(2).heap_limit(1 << 30)
}

/// Collects often, and checks the heap each time.
fn strict() -> Builder {
    roomy().heap_limit(64 << 20).gen0_size(4 << 10).verify(true)
}

/// What the program prints.
fn run_on(
    collector: &Collector,
    source: impl AsRef<[u8]>,
    input: impl Read + Send + 'static,
) -> Result<String, Error> {
    let output = Output::default();
    let status =
        Program::compile("test.scm", source.as_ref())?.run(collector, input, output.clone())?;
    assert_eq!(status, 0);
    Ok(String::from_utf8(output.0.lock().unwrap().clone()).unwrap())
}

fn run_with(settings: Builder, source: impl AsRef<[u8]>, input: &str) -> Result<String, Error> {
    run_on(&settings.build().unwrap(), source, Cursor::new(input.to_owned()))
}

#[track_caller]
fn printed(source: impl AsRef<[u8]>) -> String {
    run_with(roomy(), source, "").unwrap()
}

#[track_caller]
fn failure(source: impl AsRef<[u8]>) -> String {
    run_with(roomy(), source, "").unwrap_err().to_string()
}

/// Each line of a table is a program and what is expected of it, with `==>` between them.
fn cases(table: &str) -> impl Iterator<Item = (&str, &str)> {
    let lines = table.lines().filter(|line| !line.is_empty() && !line.starts_with(';'));
    lines.map(|line| line.split_once(" ==> ").expect(line))
}

#[test]
fn the_examples_are_right_under_verification_with_a_tiny_gen0() {
    let directory = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");
    for name in ["bank", "cache", "hamming", "trees"] {
        let file = |extension| std::fs::read_to_string(format!("{directory}/{name}.{extension}"));
        let collector = strict().build().unwrap();
        let output = run_on(&collector, file("scm").unwrap(), io::empty()).unwrap();
        assert_eq!(output, file("out").unwrap(), "{name}");
        assert!(collector.statistics().pauses().count() > 10, "{name}");
    }
}
