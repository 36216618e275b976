//! Every system call that the collector makes.

mod bare_thread;
mod limits;
mod pages;
mod scheduling;
mod threads;

pub(crate) use bare_thread::*;
pub use limits::*;
pub use pages::*;
pub use scheduling::*;
pub use threads::*;
