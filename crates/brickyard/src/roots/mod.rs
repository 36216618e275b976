//! What keeps objects alive between entries.

mod handle;
mod keep;
mod pinned;
mod root;
mod rooted;

pub(crate) use handle::strong_handle;
pub use pinned::Pinned;
pub use root::{Root, ValueRoot};
pub use rooted::Rooted;
