//! Looking at the whole heap with the world stopped.

use crate::collect::Gang;
use crate::collect::survey::{Graph, Reached, Step, shortest_path};
use crate::control::Engine;
use crate::control::pause::{Pause, with_world_stopped};
use crate::memory::Address;
use crate::mutator::{Handle, RootKind};
use crate::object::Word;
use crate::report::Reason;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// The heap during a pause. It answers one question, as each needs the mark bits to itself.
pub struct HeapView<'v, 'a> {
    pause: &'v Pause<'a>,
    gang: &'v mut Gang<'a>,
}

impl<'v> HeapView<'v, '_> {
    /// Finds what is reachable, with every worker.
    pub fn reach(self) -> Reached<'v> {
        Reached::find(self.graph(), self.gang)
    }

    /// Passes on the steps of the shortest path to `target`, from any root but one handle to it.
    /// Returns the kind of that root.
    pub fn path_to(self, target: Word, each: impl FnMut(Step<'v>)) -> Option<RootKind> {
        shortest_path(self.graph(), target, each)
    }

    fn graph(&self) -> Graph<'v> {
        let roots = self.pause.all_roots();
        let roots = roots.iter().map(|root| (root.target, root.kind));
        // SAFETY: these are the pause's roots, it collects nothing, and both callers use up the view.
        unsafe { Graph::new(self.pause.walk(), roots) }
    }

    /// Keeps the object at `address` beyond the pause.
    pub(super) fn keep_object_at(self, address: Address) -> Option<Handle> {
        let (Engine { heaps, background, .. }, walk) = (self.pause.engine, self.pause.walk());
        let object = walk.object_at(address).filter(|&it| !heaps.space.is_unswept_garbage(it))?;
        // The cycle may end before the caller is back.
        let shade = || background.marking.shade(&heaps.space, &mut vec![object]);
        background.may_use(&heaps.space, object, shade).then(|| self.pause.make_handle(object))
    }
}

/// `look` changes nothing, so a panic in it can be passed on once the world has restarted.
pub(super) fn inspect<R>(engine: &Engine, look: impl FnOnce(HeapView) -> R) -> R {
    let result = with_world_stopped(engine, Reason::Inspection, |pause| {
        let (workers, start) = (engine.budget.active_heaps(), pause.record.start);
        let mut gang = Gang::new(&pause.engine.workers, workers, engine.settings.cpus, start);
        let result = catch_unwind(AssertUnwindSafe(|| look(HeapView { pause, gang: &mut gang })));
        pause.record.workers = gang.dismiss();
        result
    });
    result.unwrap_or_else(|panic| resume_unwind(panic))
}
