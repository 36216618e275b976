//! The handle that owns the heaps and their threads.

use std::fmt;

use crate::{Error, Mutator};

/// A garbage collector: its heaps, tables and threads.
///
/// Clones share one collector. It ends with the last clone, [`Mutator`] and
/// [`Pinned`](crate::Pinned). That drop waits for a running finalizer, and discards those that have
/// not begun. When it returns, every heap value has been dropped, the collector's threads have
/// ended, and none of your code will be called again.
///
/// One of the collector's own threads cannot wait for itself. So if a finalizer, drop, listener or
/// subscriber drops the last handle there, the drop returns at once, and a new thread does the rest
/// once that code has returned. Any number of collectors can live in one process.
#[derive(Clone)]
pub struct Collector {
    pub(crate) core: brickyard_core::Collector,
}

/// What [`Collector::collect`] collects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Collection {
    /// The youngest generation.
    Gen0,
    /// The two young generations.
    Gen1,
    /// Everything, in one pause that also compacts.
    Full,
    /// Everything, beside the mutators. The call returns once the cycle has started.
    Background,
}

impl Collector {
    /// Makes a mutator, through which a thread uses the heap. Reports name it after this thread.
    pub fn attach(&self) -> Mutator {
        Mutator { core: self.core.attach() }
    }

    /// Collects now.
    ///
    /// # Errors
    /// [`Error::InsideHeap`] if this thread is inside [`Mutator::enter`].
    pub fn collect(&self, collection: Collection) -> Result<(), Error> {
        let collection = match collection {
            Collection::Gen0 => brickyard_core::Collection::Gen0,
            Collection::Gen1 => brickyard_core::Collection::Gen1,
            Collection::Full => brickyard_core::Collection::Full,
            Collection::Background => brickyard_core::Collection::Background,
        };
        self.core.collect(collection).map_err(Error::from_core)
    }

    /// Returns when the running background cycle, if there is one, has ended.
    ///
    /// # Errors
    /// [`Error::InsideHeap`] if this thread is inside [`Mutator::enter`].
    pub fn wait_for_background(&self) -> Result<(), Error> {
        self.core.wait_for_background().map_err(Error::from_core)
    }

    /// Collects as hard as it takes for `bytes` more to fit under the heap limit.
    ///
    /// Call it before an entry that allocates a lot, or after [`OutOfMemory`](crate::OutOfMemory).
    /// The room is not reserved: another thread may use it first.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`] if too much is live, and [`Error::InsideHeap`] if this thread is
    /// inside [`Mutator::enter`].
    pub fn make_room(&self, bytes: usize) -> Result<(), Error> {
        self.core.make_room(bytes).map_err(Error::from_core)
    }

    /// Runs a full collection, unless this thread is inside the heap, and gives free memory back to
    /// the system now instead of after the release delay.
    pub fn trim(&self) {
        self.core.trim();
    }

    /// Runs the waiting finalizers and drops on this thread, and returns how many there were.
    pub fn run_finalizers(&self) -> usize {
        self.core.run_finalizers()
    }
}

/// For the C interface, whose pointer to a collector must outlast the wait for its finalizers.
#[doc(hidden)]
impl Collector {
    /// A handle that does not put the collector's end off.
    ///
    /// # Safety
    /// It and its clones are used only while another handle, or a running finalizer, holds the collector.
    pub unsafe fn __uncounted(&self) -> Self {
        // SAFETY: the caller's promise.
        Self { core: unsafe { self.core.uncounted() } }
    }

    /// For a front that is built on the core, and wants the outputs of `brickyard-observe`.
    pub fn __of_core(core: brickyard_core::Collector) -> Self {
        Self { core }
    }

    /// Has finalizers that are a function and a word called by what the result of `init` makes for
    /// each run of them. Only the first call counts, and `raw` adds no such finalizer to this collector.
    #[inline]
    pub fn __call_finalizers_with<New>(&self, init: impl FnOnce() -> New)
    where
        New: Fn(&Self) -> Option<Box<dyn brickyard_core::Caller>> + Send + Sync + 'static,
    {
        self.core.call_finalizers_with(|| {
            let new = init();
            Box::new(move |core| new(&Self { core: core.clone() }))
        });
    }

    /// A handle that puts the end off even if this one does not, unless the embedder has let go.
    pub fn __counted(&self) -> Option<Self> {
        self.core.counted().map(|core| Self { core })
    }
}

impl fmt::Debug for Collector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collector").finish_non_exhaustive()
    }
}
