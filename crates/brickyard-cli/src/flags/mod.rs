//! The flags that several subcommands share, through `#[command(flatten)]`.

mod collector;
mod output;

pub use collector::CollectorFlags;
pub use output::{OutputFlags, is_same_file};
