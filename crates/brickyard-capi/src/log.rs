//! The log and heap snapshots.

use std::ffi::c_char;
use std::fs::File;
use std::sync::{Mutex, MutexGuard, PoisonError};

use brickyard_observe::{Guard, log_layer, write_snapshot};
use tracing_subscriber::prelude::*;

use crate::arguments::{self, required};
use crate::attached;
use crate::collector::CollectorPtr;
use crate::error::{Failure, IO, Status, status};
use crate::resident::stay_loaded;

/// It is the process's `tracing` subscriber, which can be set only once.
struct Log {
    was_opened: bool,
    guard: Option<Guard>,
}

fn log() -> MutexGuard<'static, Log> {
    static LOG: Mutex<Log> = Mutex::new(Log { was_opened: false, guard: None });
    LOG.lock().unwrap_or_else(PoisonError::into_inner)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_log_open(path: *const c_char) -> Status {
    stay_loaded();
    status(|| {
        // SAFETY: the header.
        let (path, mut log) = (unsafe { arguments::path(path) }?, log());
        if log.was_opened {
            return Err(Failure::invalid("the log can be opened only once in a process"));
        }
        let (layer, guard) = log_layer(path.to_owned()).map_err(|cause| Failure::new(IO, cause))?;
        tracing_subscriber::registry().with(layer).try_init().map_err(Failure::invalid)?;
        *log = Log { was_opened: true, guard: Some(guard) };
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_log_close() -> Status {
    status(|| {
        let guard = log().guard.take().ok_or_else(|| Failure::invalid("no log is open"))?;
        match guard.finish().map_err(|cause| Failure::new(IO, cause))? {
            0 => Ok(()),
            lost => {
                Err(Failure::new(IO, format_args!("the log fell behind and lost {lost} records")))
            }
        }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_write_snapshot(
    collector: CollectorPtr,
    path: *const c_char,
) -> Status {
    status(|| {
        // SAFETY: the header.
        let (collector, path) =
            (required(collector, "collector")?, unsafe { arguments::path(path) }?);
        attached::outside(collector, |gc| {
            let graph = gc.heap_graph()?;
            File::create(path).and_then(|file| write_snapshot(&graph, file)).map_err(|cause| {
                Failure::new(IO, format_args!("cannot write {}: {cause}", path.display()))
            })
        })?
    })
}
