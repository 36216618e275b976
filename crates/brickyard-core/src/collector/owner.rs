//! What a collector's handles own, and the collector's end.

use super::error::Error;
use super::holders::Holders;
use crate::collect::background::Stage;
use crate::control::Engine;
use crate::heap::Stopped;
use crate::object::Layout;
use crate::sync::{Mutex, lock};
use crate::tables::Youth;
use std::any::Any;
use std::sync::{Arc, OnceLock};

const MOST_LAYOUTS: usize = 1 << 20;

type KeptLayout = (Arc<Layout>, Box<dyn Any + Send>);

/// Our own threads hold only the engine, so that this can end them.
pub struct Owner {
    pub engine: Arc<Engine>,
    pub holders: Holders,
    /// Objects name their layouts until the end.
    layouts: Mutex<Vec<KeptLayout>>,
    /// A `NewCaller`, whose type belongs to a later file.
    pub new_caller: OnceLock<Box<dyn Any + Send + Sync>>,
    /// Locked for the length of the end.
    has_ended: Mutex<bool>,
}

impl Owner {
    pub fn new(engine: Arc<Engine>) -> Self {
        let (layouts, new_caller, has_ended) = Default::default();
        Self { engine, holders: Holders::with_one_claim(), layouts, new_caller, has_ended }
    }

    pub fn keep_layout(
        &self,
        layout: Layout,
        owned: Box<dyn Any + Send>,
    ) -> Result<&Layout, Error> {
        let mut layouts = lock(&self.layouts);
        if layouts.len() == MOST_LAYOUTS {
            return Err(Error::Invalid(
                "a collector can have at most 1,048,576 registered layouts",
            ));
        }
        let layout = Arc::new(layout);
        let kept = Arc::as_ptr(&layout);
        layouts.push((layout, owned));
        // SAFETY: the list only grows, and lives as long as `self`.
        Ok(unsafe { &*kept })
    }

    /// Takes the locks, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        (lock(&self.layouts), self.holders.freeze())
    }

    /// Waits for the running finalizers and ends the collector, unless one gives a handle away.
    /// The caller is none of the threads that this joins.
    pub fn end_when_free(&self) {
        if self.holders.wait_until_free() {
            let mut has_ended = lock(&self.has_ended);
            if !std::mem::replace(&mut *has_ended, true) {
                end(&self.engine);
            }
        }
    }
}

/// Ends the threads and drops the heap's values, once the last handle has gone.
fn end(engine: &Engine) {
    engine.conductor.join();
    engine.workers.join();
    engine.reporting.join();
    // SAFETY: every mutator has detached, and the threads that could enter have ended.
    let stopped = unsafe { Stopped::assume() };
    if engine.background.stage() == Stage::Marking {
        engine.end_cycle(engine.background.abandon_marking(stopped, engine.context()));
    }
    engine.reporting.close_cycle_spans();
    engine.reporting.reporter.tell(|observer| observer.end());
    let hooks = engine.take_hooks(Youth::NONE);
    // SAFETY: no mutator is left, so nothing uses these objects again.
    unsafe { engine.finalization.finish(hooks) };
    engine.launcher.finish();
}
