//! The flags that several subcommands share, through `#[command(flatten)]`.

mod collector;
mod moment;
mod output;

pub use collector::CollectorFlags;
pub use moment::parse_moment;
pub use output::{OutputFlags, is_same_file};
