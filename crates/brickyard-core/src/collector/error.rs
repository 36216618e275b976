//! Why a call on the collector failed.

/// Why a call on the collector failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// There is no room under the heap limit, even after collecting.
    #[error("out of memory")]
    OutOfMemory,
    /// The call waits for a pause, which would wait for the caller.
    #[error("this call may wait for a collection, so it cannot be made from inside a heap")]
    InsideHeap,
    /// The collector's threads were left behind by `fork`.
    #[error("the process was forked without the collector's fork hooks")]
    Forked,
    /// An argument is wrong, for the reason given.
    #[error("{0}")]
    Invalid(&'static str),
}
