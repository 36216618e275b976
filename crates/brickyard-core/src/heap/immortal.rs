//! Immortal segments: objects that the embedder laid out in memory of its own.

use crate::memory::{Address, Span, WORD};
use crate::object::{Object, objects_in};
use crate::sync::{Mutex, lock};
use crate::tables::{AddressMap, Descriptor};
use std::sync::OnceLock;

struct Segment {
    span: Span,
    objects: Box<[Object]>,
    next: OnceLock<Box<Segment>>,
}

/// A list that only grows, so that lookups need no lock.
#[derive(Default)]
pub struct Segments {
    first: OnceLock<Box<Segment>>,
    adding: Mutex<()>,
}

impl Segments {
    fn iter(&self) -> impl Iterator<Item = &Segment> {
        std::iter::successors(self.first.get(), |segment| segment.next.get())
            .map(|segment| &**segment)
    }

    pub fn objects(&self) -> impl Iterator<Item = Object> {
        self.iter().flat_map(|segment| segment.objects.iter().copied())
    }

    /// The last object that starts at or before `address`, in the segment that holds it.
    pub(super) fn object_before(&self, address: Address) -> Option<Object> {
        let objects = &self.iter().find(|segment| segment.span.contains(address))?.objects;
        Some(objects[objects.partition_point(|object| object.start() <= address) - 1])
    }
}

impl Drop for Segments {
    fn drop(&mut self) {
        // Unlinked one by one, so that a long list does not recurse.
        let mut next = self.first.take();
        while let Some(mut segment) = next {
            next = segment.next.take();
        }
    }
}

impl Segments {
    /// Lists a segment beside the reservation `heap`, and describes it in `map`.
    ///
    /// # Safety
    /// The span holds objects end to end, with valid headers, for as long as the collector lives.
    pub unsafe fn add(&self, span: Span, heap: Span, map: &AddressMap) -> Result<(), &'static str> {
        if span.is_empty() || !(span.start.get() | span.end.get()).is_multiple_of(WORD) {
            return Err("a segment must not be empty, and must start and end on multiples of 8");
        }
        let _adding = lock(&self.adding);
        let overlaps = |other: Span| other.start < span.end && span.start < other.end;
        if overlaps(heap) || self.iter().any(|segment| overlaps(segment.span)) {
            return Err("the segment overlaps the heap or another segment");
        }
        let (mut objects, mut end) = (Vec::new(), span.start);
        // SAFETY: the caller's promise; a missing header is caught before it is followed.
        unsafe {
            let mut walk = objects_in(span);
            while end < span.end && Object::starting_at(end).is_allocated() {
                let Some((object, size)) = walk.next() else { break };
                objects.push(object);
                end = end + size;
            }
        }
        if end != span.end {
            return Err("the segment's objects do not fill it exactly");
        }
        let link = self.iter().last().map_or(&self.first, |last| &last.next);
        link.get_or_init(|| {
            Box::new(Segment { span, objects: objects.into(), next: OnceLock::new() })
        });
        span.regions().for_each(|region| map.set(region, Descriptor::Immortal));
        Ok(())
    }
}
