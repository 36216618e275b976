//! The collector's objects as this interface sees them: their kinds, who allocates them, and how many.

pub mod descriptor;
pub mod freed;
pub mod instance;
pub mod kind;
pub mod thread;
pub mod uncollectable;
pub mod usage;
