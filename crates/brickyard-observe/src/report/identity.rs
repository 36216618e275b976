//! Which run a record belongs to, and whether it has been read before.
//!
//! A record names its run. In older logs it does not, but it tells when its collector was built:
//! its wall-clock time less its time since the start. Two collectors that were built at almost the
//! same moment still differ, as each has its own pause with any one number.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use super::record::Checked;
use crate::format::Kind;

/// How far the wall clock may drift from the collector's between two records, in microseconds.
const DRIFT: i64 = 1_000_000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum RunId {
    Named {
        run: String,
        pid: u64,
    },
    /// Counts the collectors that had one number, in the order of reading.
    Inferred(usize),
}

#[derive(Default)]
pub(super) struct Identities {
    hasher: RandomState,
    /// Hashes of records, which at 64 bits do not collide in a log that fits on a disk.
    seen: HashSet<u64>,
    /// By the collector's number.
    lives: HashMap<u64, Lives>,
}

#[derive(Default)]
struct Lives {
    /// When each was built, as its latest record has it, and its place in `records`.
    births: BTreeSet<(i64, usize)>,
    records: Vec<HashSet<(Kind, u64)>>,
}

impl Identities {
    /// `None` for a record that was read before.
    pub(super) fn run_of_new(&mut self, record: &Checked) -> Option<RunId> {
        let fields = &record.fields;
        let pid = fields.pid.unwrap_or_default().0;
        // Two outputs read the wall clock apart, so it counts only where nothing else would do.
        let is_numbered = !fields.run.is_empty() && fields.index.0 != 0.0;
        let when = if is_numbered { fields.start_ns.0 } else { record.unix_micros };
        let numbers = [pid, fields.collector.0, fields.index.0, when, record.duration];
        let thread = fields.thread.as_ref().filter(|_| record.kind == Kind::SlowStop);
        let identity = (record.kind, &fields.run, numbers.map(f64::to_bits), thread);
        if !self.seen.insert(self.hasher.hash_one(identity)) {
            return None;
        }
        Some(if fields.pid.is_some() || !fields.run.is_empty() {
            RunId::Named { run: fields.run.to_string(), pid: pid as u64 }
        } else if fields.index.0 == 0.0 {
            RunId::Inferred(0)
        } else {
            RunId::Inferred(self.lives.entry(fields.collector.0 as u64).or_default().of(record))
        })
    }
}

impl Lives {
    fn of(&mut self, record: &Checked) -> usize {
        let birth = (record.unix_micros - record.fields.start_ns.0 / 1e3) as i64;
        let number = (record.kind, record.fields.index.0 as u64);
        let near = (birth.saturating_sub(DRIFT), 0)..=(birth.saturating_add(DRIFT), usize::MAX);
        let nearest = (self.births.range(near).copied())
            .filter(|(_, life)| !self.records[*life].contains(&number))
            .min_by_key(|(known, _)| known.abs_diff(birth));
        let life = match nearest {
            Some(known) => {
                self.births.remove(&known);
                known.1
            }
            None => {
                self.records.push(HashSet::new());
                self.records.len() - 1
            }
        };
        self.births.insert((birth, life));
        self.records[life].insert(number);
        life
    }
}
