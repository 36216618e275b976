//! Reads logs into their runs, and decides what to skip and what to refuse.

use std::collections::HashMap;
use std::io::{ErrorKind, Read};

use super::error::Cause;
use super::gather::Gathering;
use super::identity::{Identities, RunId};
use super::lines::for_each_line;
use super::record::{Checked, Unusable};
use super::runs::{Runs, Skipped};
use super::unwrap::{Parts, find_records};
use crate::units::{clock, printable};

/// A stretch of time, in microseconds since the Unix epoch.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) since: f64,
    pub(super) until: f64,
}

impl Default for Window {
    fn default() -> Self {
        Self { since: f64::NEG_INFINITY, until: f64::INFINITY }
    }
}

#[derive(Default)]
pub(super) struct Reader {
    pub(super) window: Window,
    /// What the records that were left out cover.
    left_out: Option<Window>,
    identities: Identities,
    positions: HashMap<RunId, usize>,
    runs: Vec<Gathering>,
    files: usize,
    skipped: Skipped,
    /// What to say if no record is found.
    refusal: Cause,
}

impl Reader {
    pub(super) fn read(&mut self, name: &str, input: impl Read) -> Result<(), Cause> {
        let (mut parts, mut last) = (Parts::default(), 0);
        self.files += 1;
        let outcome = for_each_line(input, |line, text| {
            last = line;
            let found = parts.join(text, |text| find_records(text, &mut |record| self.add(record)));
            let Some(Err(unusable)) = found else { return Ok(()) };
            match (unusable, &self.refusal) {
                (Unusable::Newer(version), _) => return Err(Cause::Newer { line, version }),
                (Unusable::Foreign, Cause::Empty) => {
                    self.refusal = Cause::NotALog(describe_foreign(text));
                }
                (Unusable::Damaged(problem), Cause::Empty | Cause::NotALog(_)) => {
                    self.refusal = Cause::Damaged { line, problem };
                }
                _ => {}
            }
            self.skip(name, line);
            Ok(())
        });
        (0..parts.unfinished()).for_each(|_| self.skip(name, last));
        match outcome {
            // A compressed file that is cut off is as good as a plain one that is.
            Err(Cause::Io(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                self.skip(name, last + 1);
                self.refusal = Cause::Io(error);
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn skip(&mut self, name: &str, line: usize) {
        if self.skipped.lines == 0 {
            self.skipped =
                Skipped { lines: 0, first_line: line, first_file: Some(printable(name)) };
        }
        self.skipped.lines += 1;
    }

    fn add(&mut self, record: &Checked) {
        let (start, end) = (record.unix_micros, record.unix_micros + record.duration / 1e3);
        if end < self.window.since || start > self.window.until {
            let all = self.left_out.get_or_insert(Window { since: start, until: end });
            *all = Window { since: all.since.min(start), until: all.until.max(end) };
        } else if let Some(run) = self.identities.run_of_new(record) {
            let position = *self.positions.entry(run).or_insert_with(|| {
                self.runs.push(Gathering::starting_with(record));
                self.runs.len() - 1
            });
            self.runs[position].add(record, self.window.since);
        }
    }

    pub(super) fn finish(mut self) -> Result<Runs, Cause> {
        if self.runs.is_empty() {
            return Err(self.left_out.map_or(self.refusal, |all| Cause::OutsideWindow {
                first: clock(all.since),
                last: clock(all.until),
            }));
        }
        self.skipped.first_file.take_if(|_| self.files == 1);
        let mut histories: Vec<_> = self.runs.into_iter().map(Gathering::finish).collect();
        histories.sort_by(|a, b| a.unix_micros.total_cmp(&b.unix_micros).then(a.pid.cmp(&b.pid)));
        Ok(Runs { histories, skipped: self.skipped })
    }
}

fn describe_foreign(first_line: &[u8]) -> &'static str {
    let has = |text: &[u8]| memchr::memmem::find(first_line, text).is_some();
    if has(b"\"traceEvents\"") || first_line.starts_with(b"[{\"ph\"") {
        "it is a trace, which Perfetto opens"
    } else if first_line.starts_with(b"{\"snapshot\"") {
        "it is a heap snapshot, which Chrome DevTools opens"
    } else if first_line.starts_with(b"# HELP brickyard_") {
        "it is a file of metrics, which Prometheus reads"
    } else {
        "no line has a JSON object with a \"brickyard_log\" key"
    }
}
