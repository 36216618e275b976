//! The snapshot that is written at a process's first out-of-memory.

use std::io;
use std::sync::{Mutex, PoisonError};

use brickyard::Collector;

use crate::output::Place;
use crate::process::{PerProcess, warn};
use crate::snapshot::stream_snapshot;

pub(super) struct OomSnapshot {
    place: Place,
    is_taken: PerProcess<Mutex<bool>>,
}

impl OomSnapshot {
    /// An earlier snapshot stays until there is a whole new one.
    pub(super) fn prepare(place: &Place) -> io::Result<Self> {
        place.target().check_replaceable().map_err(|cause| place.cannot_write(&cause))?;
        Ok(Self { place: place.clone(), is_taken: PerProcess::new() })
    }

    pub(super) fn is_awaited(&self) -> bool {
        !self.is_taken.get().is_some_and(|lock| lock.try_lock().is_ok_and(|is_taken| *is_taken))
    }

    /// Other threads that run out wait for it, as they may be about to end the process.
    pub(super) fn take_once(&self, collector: &Collector) {
        let is_taken = self.is_taken.get_or_make(|_| Mutex::default());
        let mut is_taken = is_taken.lock().unwrap_or_else(PoisonError::into_inner);
        if !std::mem::replace(&mut *is_taken, true) {
            let target = self.place.target();
            match target.replace(|file| stream_snapshot(collector, file)) {
                Ok(()) => warn(format_args!("out of memory; wrote {}", target.path.display())),
                Err(cause) => warn(self.place.cannot_write(&cause)),
            }
        }
    }
}
