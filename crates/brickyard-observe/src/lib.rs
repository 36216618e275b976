//! Logs, traces, reports and heap snapshots for [Brickyard](brickyard).
//!
//! Each layer reads the collector's `tracing` spans, brings its own filter, and writes on a thread
//! of its own:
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

#![forbid(unsafe_code)]

mod format;
mod layer;
mod report;
mod snapshot;
mod units;

pub use layer::{Guard, console_layer, log_layer, trace_layer};
pub use report::{ReadError, Report};
pub use snapshot::write_snapshot;
