//! Emptying a marker's stack through the prefetch ring.

use super::follow::Marker;
use super::neighbourhood::MOST_LINES;
use crate::collect::findings::{Findings, Task};
use crate::collect::tracer::Tracer;
use crate::memory::{LINE, prefetch};
use crate::object::{Object, Slot, Word};

const RING: usize = 8;

impl Marker<'_> {
    /// Marks until the stack is empty or `quota` of work is done. `SHARED` is false only while no
    /// other thread marks.
    pub fn drain<const SHARED: bool>(&mut self, quota: usize) {
        let (mut ring, mut head, mut tail) = ([Task::default(); RING], 0usize, 0usize);
        // An object is usually made after what it refers to, so its neighbourhood lies before it.
        let lines = (self.found.neighbourhood / LINE).min(MOST_LINES) + 2;
        let enough = self.found.work.saturating_add(quota);
        while self.found.work < enough {
            while tail - head < RING {
                let Some(task) = self.found.stack.pop() else { break };
                (0..lines).for_each(|line| prefetch(task.0 + LINE / 2 - line * LINE));
                prefetch(self.marks.place_of(task.0));
                ring[tail % RING] = task;
                tail += 1;
            }
            if head == tail {
                break;
            }
            let Task(address) = ring[head % RING];
            head += 1;
            if address.get() & 1 != 0 {
                self.scan_piece(address - 1);
            } else if self.found.log.is_some() {
                self.mark_any::<SHARED>(Object::referred_to_by(address.into()));
            } else {
                self.mark_neighbourhood::<SHARED>(Object::referred_to_by(address.into()));
            }
        }
        self.found.stack.extend((head..tail).rev().map(|index| ring[index % RING]));
    }
}

impl Tracer for Marker<'_> {
    fn is_unreached(&self, word: Word) -> bool {
        self.in_scope(self.space.youth_of(word))
            && !self.marks.is_marked(Object::referred_to_by(word).start())
    }

    fn reach(&mut self, object: Object) {
        if self.is_unreached(object.into()) {
            self.found.stack.push(object.into());
        }
    }

    fn follow(&mut self, slot: Slot) {
        // SAFETY: a marker is given only the slots of objects that stay in place.
        let word = unsafe { slot.load() };
        if self.is_unreached(word) {
            self.found.stack.push(Object::referred_to_by(word).into());
        }
        if self.is_noted(self.space.youth_of(word)) {
            self.found.slots.push(slot);
        }
    }

    fn finish(&mut self) {
        self.drain::<false>(usize::MAX);
    }

    fn found(&mut self) -> &mut Findings {
        self.found
    }
}
