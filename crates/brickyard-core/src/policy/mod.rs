//! When to collect, and what: arithmetic on sizes and times, which touches no heap.

mod gap_use;
mod nursery;
mod pacer;
mod partial;
mod planner;
mod reserve;
mod short_pauses;
mod tenuring;
mod whole;

pub use nursery::YoungPause;
pub use pacer::{CycleCost, Phase};
pub use partial::Findings;
pub use planner::{Planner, Sizes};
pub use reserve::Reserve;
pub use tenuring::Young;
pub use whole::{Allocated, Census};
