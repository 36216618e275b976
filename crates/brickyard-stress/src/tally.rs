//! Counts of what a run did, which show that each path was really taken.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

macro_rules! counts {
    ($($name:ident $label:literal,)*) => {
        #[derive(Clone, Copy)]
        pub enum Count { $($name,)* }

        const LABELS: &[&str] = &[$($label,)*];
    };
}

counts! {
    Steps "steps",
    Rounds "rounds",
    Objects "objects made",
    FixedObjects "fixed objects made",
    Runs "objects of several regions made",
    ConservativeObjects "conservative blocks made",
    Stores "stores, swaps and compare-and-swaps",
    Races "unlocked exchanges",
    Flips "writes to cells that hold an enum or a pair",
    Held "objects held by a scope's handle across a safepoint",
    Ranges "fills and range copies",
    CollectionSteps "vector and map operations",
    Pins "pins",
    HeldByInterior "objects held by an interior pointer alone",
    Attachments "attachments",
    Compared "objects compared at checkpoints",
    Exact "checkpoints after a full collection",
    Cleared "weak references seen cleared",
    Upgraded "weak references upgraded",
    Finalized "finalizers run",
    FinalizedWithData "finalizers run with data in the heap",
    ChainSteps "operations on chains of ephemerons",
    OwnWeak "short weak references checked by their targets' finalizers",
    Resurrected "objects resurrected",
    Dropped "resources dropped",
    Refused "allocations refused",
    Exhausted "times out of memory",
    Pauses "pauses",
    Gen0 "gen0 collections",
    Gen1 "gen1 collections",
    Tenuring "tenuring collections",
    Pretenured "movable objects born in gen2",
    Cycles "background cycles",
    InsideMarking "young collections during marking",
    Abandoned "abandoned cycles",
    Defragment "defragmenting pauses",
    GapFilled "objects promoted into old gaps",
    External "collections for external memory",
    Stealing "pauses with stolen work",
    Full "full collections",
    LastResort "last-resort collections",
}

pub struct Tally([AtomicU64; LABELS.len()]);

impl Tally {
    pub fn new() -> Self {
        Self(std::array::from_fn(|_| AtomicU64::new(0)))
    }

    pub fn add(&self, count: Count, amount: u64) {
        self.0[count as usize].fetch_add(amount, Relaxed);
    }

    pub fn bump(&self, count: Count) {
        self.add(count, 1);
    }

    pub fn get(&self, count: Count) -> u64 {
        self.0[count as usize].load(Relaxed)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = LABELS.iter().zip(&self.0);
        lines.try_for_each(|(label, count)| writeln!(f, "{:>12}  {label}", count.load(Relaxed)))
    }
}
