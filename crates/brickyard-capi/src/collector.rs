//! A collector's life.

use std::ffi::c_char;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use brickyard::Builder;
use brickyard::raw::{self, fast_paths::Tables};

use crate::arguments::free;
use crate::error::{Failure, or_zero};
use crate::layout::Layout;
use crate::resident::stay_loaded;

/// C holds one count, and each mutator and running finalizer another.
pub struct Collector {
    /// It does not put the end off, so that a finalizer which has this structure does not either.
    pub gc: brickyard::Collector,
    /// What does, until `brickyard_destroy`. Each attached thread has a handle of its own.
    held: Mutex<Option<brickyard::Collector>>,
    pub this: Weak<Self>,
    /// No two collectors that are alive share it.
    pub heap_start: usize,
    pub layouts: Mutex<Vec<Arc<Layout>>>,
}

impl Collector {
    pub fn share(&self) -> Arc<Self> {
        self.this.upgrade().expect("the collector is alive")
    }

    /// Keeps a layout for as long as the collector.
    pub fn keep(&self, raw: raw::Layout) -> *const Layout {
        let layout = Arc::new(Layout::new(raw, self.heap_start));
        self.layouts.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::clone(&layout));
        Arc::as_ptr(&layout)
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
    stay_loaded();
    or_zero(|| {
        let gc = builder.cloned().unwrap_or_default().build().map_err(Failure::invalid)?;
        brickyard_observe::__private::watch_for_c(&gc);
        let collector = Arc::new_cyclic(|this| Collector {
            heap_start: Tables::of(&gc).heap().start,
            // SAFETY: the header; the pointer is used only before `brickyard_destroy`, by an attached
            // thread or by a finalizer.
            gc: unsafe { gc.__uncounted() },
            held: Mutex::new(Some(gc)),
            this: this.clone(),
            layouts: Mutex::default(),
        });
        Ok(Arc::into_raw(collector).cast_mut())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_destroy(collector: *mut Collector) {
    if !collector.is_null() {
        // SAFETY: the header; this is the count that `brickyard_create` gave out.
        let collector = unsafe { Arc::from_raw(collector) };
        let held = collector.held.lock().unwrap_or_else(PoisonError::into_inner).take();
        free((held, collector));
    }
}
