//! What a collector's handles count, and the collector's end.

use super::error::Error;
use crate::collect::background::Stage;
use crate::control::Engine;
use crate::heap::Stopped;
use crate::object::Layout;
use crate::sync::{Mutex, lock};
use crate::tables::Youth;
use std::any::Any;
use std::sync::Arc;

const MOST_LAYOUTS: usize = 1 << 20;

type KeptLayout = (Arc<Layout>, Box<dyn Any + Send>);

/// Our own threads hold only the engine, so that this can end them.
pub struct Owner {
    pub engine: Arc<Engine>,
    layouts: Mutex<Vec<KeptLayout>>,
}

impl Owner {
    pub fn new(engine: Arc<Engine>) -> Self {
        Self { engine, layouts: Mutex::default() }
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

    /// Takes the lock, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.layouts)
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        let (engine, layouts) = (Arc::clone(&self.engine), std::mem::take(&mut self.layouts));
        if engine.home.is_elsewhere() {
            return std::mem::forget((engine, layouts));
        }
        let is_ours = engine.conductor.is_this_thread() || engine.workers.has_this_thread();
        // Objects name their layouts until the end, which may never come.
        let layouts = std::mem::ManuallyDrop::new(layouts);
        let finish = move || {
            end(&engine);
            drop(std::mem::ManuallyDrop::into_inner(layouts));
        };
        if is_ours {
            // A listener or subscriber had the last handle, and the collection that called it must
            // finish first. If the system refuses a thread, the collector leaks.
            _ = std::thread::Builder::new().name("brickyard-end".into()).spawn(finish);
        } else {
            finish();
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
    let hooks = lock(&engine.death_hooks).take(Youth::GEN2);
    // SAFETY: no mutator is left, so nothing uses these objects again.
    unsafe { engine.finalization.finish(hooks) };
}
