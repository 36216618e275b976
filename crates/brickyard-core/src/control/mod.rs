//! Running a collector: when it pauses for what, who works on the background cycle, and what follows.
//!
//! The parts each own their state, and [`Engine`] holds one of each. The procedures are functions of
//! an engine, and each calls only those to its right:
//!
//! ```text
//! background_thread -> due -> room -> helper -> request -> cycle_pauses -> collecting -> pause
//! ```
//!
//! | part | owns |
//! | --- | --- |
//! | `budget` | the policies, and the `triggers` that mutators compare their allocation with |
//! | `conductor` | the mailbox of the collector's own thread |
//! | `finalization` | the queues of finalizers and drops |
//! | `reporting` | the statistics, and spans that are still open |
//! | `shortage` | what has become of attempts to make room |

mod background_thread;
mod backlog;
mod budget;
mod collecting;
mod conductor;
mod cycle_pauses;
pub mod due;
mod engine;
mod finalization;
pub mod helper;
pub mod pause;
pub mod pressure;
mod reporting;
pub mod request;
pub mod room;
mod shortage;
mod situation;
mod task_queue;
mod triggers;

pub use background_thread::conduct;
pub use engine::Engine;
pub use finalization::Finalization;
