//! The log and heap snapshots.

use std::ffi::c_char;
use std::fs::File;

use brickyard_observe::__private::{close_shared_log, open_shared_log};
use brickyard_observe::stream_snapshot;

use crate::arguments::{self, required};
use crate::attached;
use crate::collector::CollectorPtr;
use crate::error::{Failure, IO, Status, status};
use crate::resident::stay_loaded;

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_log_open(path: *const c_char) -> Status {
    stay_loaded();
    status(|| {
        // SAFETY: the header.
        let path = unsafe { arguments::path(path) }?;
        let is_new = open_shared_log(path).map_err(|cause| Failure::new(IO, cause))?;
        is_new
            .then_some(())
            .ok_or_else(|| Failure::invalid("a log is open already; close it first"))
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_log_close() -> Status {
    status(|| {
        let outcome = close_shared_log().ok_or_else(|| Failure::invalid("no log is open"))?;
        match outcome.map_err(|cause| Failure::new(IO, cause))? {
            0 => Ok(()),
            lost => Err(Failure::new(IO, format_args!("the log lost {lost} records"))),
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
            let written = File::create(path).and_then(|file| stream_snapshot(gc, &file));
            written.map_err(|cause| match cause.downcast::<brickyard::Error>() {
                Ok(refusal) => refusal.into(),
                Err(cause) => {
                    Failure::new(IO, format_args!("cannot write {}: {cause}", path.display()))
                }
            })
        })?
    })
}
