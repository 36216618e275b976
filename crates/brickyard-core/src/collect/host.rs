//! What a front supplies when its program knows nothing of the handshake, and so has threads that use
//! objects outside the heap.

use super::marker::Marker;
use super::tracer::Tracer;
use crate::heap::Walk;
use crate::object::{Object, Word};

/// Stops a program's threads for each pause, and has a say in what survives it.
///
/// Between `stop` and `restart` the collector starts no thread and calls no observer, as a stopped
/// thread may hold any lock of the C library's.
pub trait Host: Sync {
    /// Returns once no other thread uses an object or the collector. The handshake comes after it.
    fn stop(&self);

    /// Called when all that the roots lead to has been marked.
    fn after_marking(&self, marks: &mut dyn Marks);

    /// Lets the threads go on.
    fn restart(&self);
}

/// The marks of a collection that has yet to free anything.
pub trait Marks {
    /// Whether the object survives, as things stand.
    fn is_marked(&self, object: Object) -> bool;

    /// Marks what an ambiguous word keeps alive, and all that this leads to.
    fn mark_from(&mut self, word: Word);
}

pub(super) struct HostMarks<'a> {
    pub walk: Walk<'a>,
    pub marker: Marker<'a>,
}

impl Marks for HostMarks<'_> {
    fn is_marked(&self, object: Object) -> bool {
        !self.marker.is_unreached(object.into())
    }

    fn mark_from(&mut self, word: Word) {
        if let Some(object) = self.walk.resolve(word).filter(|&object| !self.is_marked(object)) {
            self.marker.reach(object);
            self.marker.pin(object);
            self.marker.finish();
        }
    }
}
