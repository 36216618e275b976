//! A collector's life, and the calls that wait for it.

use std::ffi::{c_char, c_int};
use std::sync::{Arc, Mutex, Weak};

use brickyard::raw::fast_paths::Tables;
use brickyard::{Builder, Collection};

use crate::arguments::{free, required, unknown};
use crate::attached;
use crate::error::{Failure, Result, Status, or_zero, status};
use crate::layout::Layout;

pub const GEN0: c_int = 0;
pub const GEN1: c_int = 1;
pub const FULL: c_int = 2;
pub const BACKGROUND: c_int = 3;

/// C holds one count, and each mutator another.
pub struct Collector {
    pub gc: brickyard::Collector,
    pub this: Weak<Self>,
    /// No two collectors that are alive share it.
    pub heap_start: usize,
    pub layouts: Mutex<Vec<Arc<Layout>>>,
}

impl Collector {
    pub fn share(&self) -> Arc<Self> {
        self.this.upgrade().expect("the collector is alive")
    }

    /// Runs `work` with this thread's mutator, if it has one, outside the heap.
    pub fn outside<T>(&self, work: impl FnOnce(&brickyard::Collector) -> T) -> Result<T> {
        match attached::to(self).filter(|mutator| mutator.raw.is_inside()) {
            Some(mutator) => Ok(mutator.raw.outside(|| work(&self.gc))?),
            None => Ok(work(&self.gc)),
        }
    }
}

/// `*mut` to C, for which it is opaque; it is shared between threads all the same.
pub type CollectorPtr<'a> = Option<&'a Collector>;

#[unsafe(no_mangle)]
extern "C" fn brickyard_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_create(builder: Option<&Builder>) -> *mut Collector {
    or_zero(|| {
        let gc = builder.cloned().unwrap_or_default().build().map_err(Failure::invalid)?;
        let collector = Arc::new_cyclic(|this| Collector {
            heap_start: Tables::of(&gc).heap().start,
            gc,
            this: this.clone(),
            layouts: Mutex::default(),
        });
        Ok(Arc::into_raw(collector).cast_mut())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_destroy(collector: *mut Collector) {
    // SAFETY: the header; this is the count that `brickyard_create` gave out.
    free((!collector.is_null()).then(|| unsafe { Arc::from_raw(collector) }));
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_collect(collector: CollectorPtr, collection: c_int) -> Status {
    status(|| {
        let collection = match collection {
            GEN0 => Collection::Gen0,
            GEN1 => Collection::Gen1,
            FULL => Collection::Full,
            BACKGROUND => Collection::Background,
            other => return unknown(other, "collection"),
        };
        Ok(required(collector, "collector")?.outside(|gc| gc.collect(collection))??)
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_wait_for_background(collector: CollectorPtr) -> Status {
    status(|| Ok(required(collector, "collector")?.outside(|gc| gc.wait_for_background())??))
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_trim(collector: CollectorPtr) -> Status {
    status(|| required(collector, "collector")?.outside(|gc| gc.trim()))
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_run_finalizers(collector: CollectorPtr) -> usize {
    or_zero(|| required(collector, "collector")?.outside(|gc| gc.run_finalizers()))
}
