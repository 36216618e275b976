//! The weak objects and death hooks of one cycle.
//!
//! They are sifted beside the mutators once the marker has run dry, so that the closing pause sees
//! only the suspects: those whose object was still unmarked by then.

use super::context::Context;
use crate::collect::marker::{Marker, WORK_PER_OBJECT};
use crate::collect::tracer::Tracer;
use crate::collect::weak::{self, Deaths};
use crate::heap::{Space, Stopped};
use crate::mutator::DeathHook;
use crate::object::{Object, Weakness};
use crate::report::PauseRecord;
use crate::sync::lock;

const SIFTED_AT_ONCE: usize = 256;
/// How often the suspects are searched for ephemerons to wake. A longer chain of them is left to
/// the closing pause, which follows it in linear time.
const MOST_WAKINGS: usize = 8;

/// It holds only weak objects that the marker has reached.
#[derive(Default)]
pub struct Ledger {
    weak: Vec<Object>,
    hooks: Vec<DeathHook>,
    suspect_weak: Vec<Object>,
    suspect_hooks: Vec<DeathHook>,
    wakings: usize,
}

impl Ledger {
    pub fn open(_: Stopped, context: Context) -> Self {
        Self { hooks: std::mem::take(&mut lock(context.death_hooks).gen2), ..Self::default() }
    }

    pub fn is_sifted(&self) -> bool {
        self.weak.is_empty() && self.hooks.is_empty()
    }

    pub fn take_weak(&mut self, marker: &mut Marker) {
        self.weak.append(&mut marker.found.weak);
    }

    /// Sifts some more, and says whether there was any.
    pub fn sift(&mut self, context: Context, marker: &mut Marker) -> bool {
        self.take_weak(marker);
        let weak = self.weak.drain(self.weak.len().saturating_sub(SIFTED_AT_ONCE)..);
        let hooks = self.hooks.drain(self.hooks.len().saturating_sub(SIFTED_AT_ONCE)..);
        let count = weak.len() + hooks.len();
        for weak in weak {
            // SAFETY: the marker lists only weak objects, and has marked them.
            unsafe {
                if marker.is_unreached(weak::weakness(weak).1) {
                    self.suspect_weak.push(weak);
                } else {
                    weak::keep(marker, weak);
                }
            }
        }
        let mut filed = lock(context.death_hooks);
        for hook in hooks {
            if marker.is_unreached(hook.object.into()) {
                self.suspect_hooks.push(hook);
            } else {
                filed.file(hook, &context.heaps.space.youth);
            }
        }
        marker.found.work += count * WORK_PER_OBJECT;
        count != 0
    }

    /// Puts the suspect ephemerons whose keys have been marked since back to be sifted, and says
    /// whether there were any. Their values may lead to any amount of marking.
    pub fn wake_ephemerons(&mut self, _: Stopped, space: &Space) -> bool {
        if self.wakings == MOST_WAKINGS {
            return false;
        }
        self.wakings += 1;
        self.weak.extend(self.suspect_weak.extract_if(.., |&mut weak| {
            // SAFETY: the suspects are marked weak objects, whose keys are in gen2.
            let (weakness, key) = unsafe { weak::weakness(weak) };
            weakness == Weakness::Ephemeron
                && space.background_marks.is_marked(Object::referred_to_by(key).start())
        }));
        !self.weak.is_empty()
    }

    /// Deals with the suspects.
    ///
    /// # Safety
    /// Every barrier buffer has been handed in, and marking has run dry.
    pub unsafe fn close(
        mut self,
        stopped: Stopped,
        context: Context,
        marker: &mut Marker,
        record: &mut PauseRecord,
    ) -> Deaths {
        record.roots_scanned += self.suspect_weak.len() + self.suspect_hooks.len();
        marker.found.weak = self.suspect_weak;
        // SAFETY: strong marking is complete, and no step runs in a pause but ours.
        let deaths = unsafe { weak::process(stopped, marker, &mut self.suspect_hooks) };
        let (mut filed, youth) = (lock(context.death_hooks), &context.heaps.space.youth);
        self.suspect_hooks.into_iter().for_each(|hook| filed.file(hook, youth));
        deaths
    }

    pub fn abandon(self, context: Context) {
        lock(context.death_hooks).gen2.extend(self.hooks.into_iter().chain(self.suspect_hooks));
    }
}
