//! What can go wrong at run time.

use std::fmt;

/// The heap limit leaves no room for an allocation.
///
/// The heap is intact. Allocation inside [`enter`](crate::Mutator::enter) never collects, so leave,
/// call [`make_room`](crate::Collector::make_room), and try again if that succeeds.
/// [`enter_retrying`](crate::Mutator::enter_retrying) does so when the size is not known, and
/// [`Scope::allocate`](crate::Scope::allocate) without leaving.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

impl OutOfMemory {
    #[cold]
    #[inline(never)]
    #[track_caller]
    pub(crate) fn panic(self) -> ! {
        panic!("{self}: the allocation does not fit under the heap limit")
    }
}

impl fmt::Display for OutOfMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("out of memory")
    }
}

impl std::error::Error for OutOfMemory {}

/// Unwraps the result of a `try_` method for its panicking twin.
#[inline(always)]
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T, OutOfMemory>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => error.panic(),
    }
}

/// Why a request to the collector was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// Even a full collection did not free enough memory.
    OutOfMemory,
    /// The call waits for a pause, which cannot start while the calling thread is inside a heap.
    InsideHeap,
    /// The process was forked without the fork hooks, so the collector's threads are gone.
    Forked,
    /// An argument was wrong, for the reason given.
    Invalid(&'static str),
}

impl Error {
    pub(crate) fn from_core(error: brickyard_core::Error) -> Self {
        match error {
            brickyard_core::Error::OutOfMemory => Self::OutOfMemory,
            brickyard_core::Error::InsideHeap => Self::InsideHeap,
            brickyard_core::Error::Forked => Self::Forked,
            brickyard_core::Error::Invalid(reason) => Self::Invalid(reason),
        }
    }
}

impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfMemory => OutOfMemory.fmt(f),
            Self::InsideHeap => f.write_str("cannot wait for a collection from inside a heap"),
            Self::Forked => {
                f.write_str("the process was forked without the collector's fork hooks")
            }
            Self::Invalid(reason) => f.write_str(reason),
        }
    }
}

impl std::error::Error for Error {}
