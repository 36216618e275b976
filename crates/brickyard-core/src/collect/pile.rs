//! Weak objects that a worker has set aside in a pause: a list of bounded length, and then bitmaps.

use super::marker::WORK_PER_OBJECT;
use super::tracer::Tracer;
use super::weak_object::WeakObject;
use crate::object::{Object, ObjectSet};

const MOST_LISTED: usize = 32 << 10;
/// How many listed objects a worker takes at a time.
const PART: usize = 512;

#[derive(Default)]
pub struct Pile {
    listed: Vec<Object>,
    more: ObjectSet,
}

impl Pile {
    /// # Safety
    /// They are distinct live weak objects, which stay where they are while the pile is used.
    pub unsafe fn of(listed: Vec<Object>, more: ObjectSet) -> Self {
        Self { listed, more }
    }

    pub fn push(&mut self, weak: WeakObject) {
        if self.listed.len() >= MOST_LISTED {
            self.more.extend(self.listed.drain(..));
        }
        self.listed.push(weak.object());
    }

    pub fn len(&self) -> usize {
        self.listed.len() + self.more.len()
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty() && self.more.is_empty()
    }

    /// Empties it into piles that are small enough for workers to share out.
    pub fn split_into(&mut self, parts: &mut Vec<Self>) {
        let Self { listed, more } = std::mem::take(self);
        parts.extend(more.into_regions().map(|more| Self { listed: Vec::new(), more }));
        let part = |listed: &[Object]| Self { listed: listed.to_vec(), ..Self::default() };
        parts.extend(listed.chunks(PART).map(part));
    }

    /// Passes on each, and counts that as the tracer's work.
    #[inline]
    pub fn for_each(
        self,
        tracer: &mut dyn Tracer,
        mut each: impl FnMut(&mut dyn Tracer, WeakObject),
    ) {
        let mut count = 0;
        for object in self.more.into_objects().chain(self.listed) {
            // SAFETY: a pile is given only weak objects that stay where they are.
            each(tracer, unsafe { WeakObject::new(object) });
            count += 1;
        }
        tracer.found().work += count * WORK_PER_OBJECT;
    }
}
