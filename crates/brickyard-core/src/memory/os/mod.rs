//! Every system call that the collector makes.

mod limits;
mod pages;
mod scheduling;
mod threads;

pub use limits::*;
pub use pages::*;
pub use scheduling::*;
pub use threads::*;
