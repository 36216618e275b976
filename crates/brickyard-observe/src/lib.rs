//! Logs, traces, reports and heap snapshots for [Brickyard](brickyard).
//!
//! [`from_env`] lets an operator switch outputs on. To choose them in the program, add a layer, which
//! reads the collector's `tracing` spans and writes on a thread of its own:
//!
//! ```
//! use brickyard::{Collection, Collector};
//! use brickyard_observe::{Report, log_layer};
//! use tracing_subscriber::prelude::*;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("gc.jsonl");
//! let (layer, guard) = log_layer(&path)?;
//! tracing_subscriber::registry().with(layer).init();
//!
//! Collector::builder().build()?.collect(Collection::Full)?;
//!
//! guard.finish()?;
//! let report = Report::read(std::fs::File::open(&path)?)?;
//! assert_eq!(report.pauses(), 1);
//! println!("{report}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(unsafe_code)]

mod format;
mod guard;
mod layer;
mod output;
mod process;
mod report;
mod snapshot;
mod switches;
mod units;

pub use guard::Guard;
pub use layer::{console_layer, log_layer, trace_layer};
pub use report::{ReadError, Report};
pub use snapshot::{stream_snapshot, write_snapshot};
pub use switches::from_env;

/// What the C library and the command use. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use crate::report::ReportBuilder;
    pub use crate::switches::{close_shared_log, from_env_except, open_shared_log, watch_for_c};
}
