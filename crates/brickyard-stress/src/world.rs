//! What the threads of a run share. It holds no collector, so finalizers and drops can refer to it.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::sync::{Mutex, RwLock};

use crate::fault::Fault;
use crate::footprint::Footprint;
use crate::kept::Kept;
use crate::kind::Kind;
use crate::link::{Link, Stamp};
use crate::lock::lock;
use crate::shadow::{Shadow, StampSet};
use crate::tally::Tally;

const MAILBOX_SIZE: usize = 32;

pub struct World {
    pub shadow: Shadow,
    pub tally: Tally,
    pub footprint: Footprint,
    /// How often each link is in a cell of the board, or about to be put in one.
    pub on_board: Mutex<HashMap<Link, u32>>,
    /// Roots on their way from one thread, or from a finalizer, to another.
    pub mailbox: Mutex<VecDeque<Kept>>,
    /// The owners of the resources that have not been dropped.
    pub undropped: Mutex<StampSet>,
    /// Finalizers share this, and a checkpoint takes it to keep them out.
    pub quiet: RwLock<()>,
    serial: AtomicU64,
    outcome: Sender<Result<(), Fault>>,
}

impl World {
    /// The first message to `outcome` is the run's result.
    pub fn new(outcome: Sender<Result<(), Fault>>) -> &'static Self {
        Box::leak(Box::new(Self {
            shadow: Shadow::new(),
            tally: Tally::new(),
            footprint: Footprint::default(),
            on_board: Mutex::default(),
            mailbox: Mutex::default(),
            undropped: Mutex::default(),
            quiet: RwLock::default(),
            serial: AtomicU64::new(1),
            outcome,
        }))
    }

    pub fn stamp(&self, kind: Kind) -> Stamp {
        Stamp::new(kind, self.serial.fetch_add(1, Relaxed))
    }

    pub fn post(&self, kept: Kept) {
        let mut mailbox = lock(&self.mailbox);
        mailbox.push_front(kept);
        mailbox.truncate(MAILBOX_SIZE);
    }

    /// Reports at once, as the other threads may not survive a broken heap for long.
    pub fn fail(&self, fault: Fault) {
        self.finish(Err(fault));
    }

    pub fn finish(&self, outcome: Result<(), Fault>) {
        // Nobody listens after the first.
        let _ = self.outcome.send(outcome);
    }
}
