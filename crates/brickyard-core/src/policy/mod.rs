//! When to collect, and what: arithmetic on sizes and times, which touches no heap.

mod nursery;
mod pacer;
mod reserve;
mod short_pauses;
mod tenuring;

pub use nursery::{NurserySizer, YoungPause};
pub use pacer::{Load, Pacer};
pub use reserve::Reserve;
pub use tenuring::{Tenuring, Young};
