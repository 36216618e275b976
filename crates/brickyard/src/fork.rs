//! The hooks for `fork`.

use std::fmt;

use crate::{Collector, Error};

/// Holds a collector still across a `fork`. Drop it afterwards, in the parent and in the child.
#[must_use = "the collector is ready for a fork only while the guard lives"]
pub struct ForkGuard<'a> {
    _core: brickyard_core::ForkGuard<'a>,
}

impl Collector {
    /// Stops the world, so that both sides of a `fork` can go on using this collector.
    ///
    /// Fork on this thread, then drop the guard in both processes. Any other use of the collector
    /// waits for that, so on this thread it would wait for ever. The child starts threads of its
    /// own as it needs them. A child that only calls `exec` needs no preparation.
    ///
    /// ```
    /// # let gc = brickyard::Collector::builder().build()?;
    /// let guard = gc.prepare_fork()?;
    /// // Call `fork` here.
    /// drop(guard);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::InsideHeap`] if this thread is inside [`Mutator::enter`](crate::Mutator::enter),
    /// and [`Error::Forked`] in the child of a `fork` that was not prepared.
    pub fn prepare_fork(&self) -> Result<ForkGuard<'_>, Error> {
        Ok(ForkGuard { _core: self.core.prepare_fork().map_err(Error::from_core)? })
    }
}

impl fmt::Debug for ForkGuard<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ForkGuard").finish_non_exhaustive()
    }
}
