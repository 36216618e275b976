//! The end of a layer's output.

use std::sync::Arc;
use std::{fmt, io};

use crate::output::Output;

/// Keeps a layer writing. Dropping it writes what is queued and closes the output, as
/// [`finish`](Self::finish) does, but loses any error. So does an exit of the process.
#[must_use = "the layer stops writing when its guard is dropped"]
pub struct Guard {
    pub(crate) output: Arc<Output>,
}

impl Guard {
    /// Writes what is queued and closes the output. Returns the number of records that were lost,
    /// because the output could not keep up or failed for a while.
    ///
    /// # Errors
    /// If the last write failed.
    pub fn finish(self) -> io::Result<u64> {
        self.output.close()
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        let _ = self.output.close();
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Guard")
            .field(&self.output.place().map(|place| place.target().path))
            .finish()
    }
}
