//! Emptying a marker's stack through the prefetch ring.

use super::follow::{Marker, PENDING_TAG, PIECE_TAG};
use super::links::mark_few;
use super::sorting;
use super::task::{AHEAD, WORK_PER_TASK, fetch, mark};
use crate::collect::backlog::Backlog;
use crate::collect::findings::{Findings, Task};
use crate::collect::tracer::Tracer;
use crate::object::{HEADER, Object, Slot, Word, for_each_bit};

/// How much a worker does between looks at its lists, the clock, and whether others are hungry.
pub const STRIDE: usize = 16 << 10;
const RING: usize = 32;
/// The ring is filled from this many tasks at a time, whose marks are read with no branch between them.
const REFILL: usize = 12;

impl Marker<'_> {
    /// Marks until the stack is empty or `quota` of work is done. `SHARED` is false only while no
    /// other thread marks.
    pub fn drain<const SHARED: bool>(&mut self, quota: usize) {
        let (mut ring, mut head, mut tail) = ([Task::default(); RING], 0usize, 0usize);
        let enough = self.found.work.saturating_add(quota);
        while self.found.work < enough {
            if tail - head <= AHEAD && !self.found.stack.is_empty() {
                let (stack, rest) =
                    (&self.found.stack, self.found.stack.len().saturating_sub(REFILL));
                let is_wanted = |task: &Task| {
                    (task.tag() != 0) || !self.marks.is_marked(task.address() - HEADER)
                };
                let wanted = stack[rest..]
                    .iter()
                    .fold(0, |bits, task| bits << 1 | u64::from(is_wanted(task)));
                for_each_bit(wanted, |depth| {
                    ring[tail % RING] = stack[stack.len() - 1 - depth];
                    fetch(self, ring[tail % RING].address());
                    tail += 1;
                });
                self.found.work += (stack.len() - rest) * WORK_PER_TASK;
                self.found.stack.truncate(rest);
                continue;
            }
            if head == tail {
                break;
            }
            let task = ring[head % RING];
            head += 1;
            match task.tag() {
                0 => mark::<SHARED>(self, task.address()),
                PIECE_TAG => self.scan_piece(task.address()),
                PENDING_TAG => {
                    sorting::mark_pending::<SHARED>(self, task.address().region());
                    break;
                }
                _ => self.scan_remembered(task.address().region()),
            }
        }
        self.found.stack.extend((head..tail).rev().map(|index| ring[index % RING]));
    }

    /// Marks until the stack is empty, giving some of it away whenever `backlog` wants that.
    pub fn drain_into<const SHARED: bool>(
        &mut self,
        backlog: &Backlog,
        worker: usize,
        quota: usize,
    ) {
        let enough = self.found.work.saturating_add(quota);
        while !self.found.stack.is_empty() && self.found.work < enough {
            backlog.relieve(worker, &mut self.found.stack);
            self.drain::<SHARED>(STRIDE.min(enough - self.found.work));
            self.condense();
            sorting::put_off_if_wide(self, backlog);
        }
    }

    /// Marks all that the stack leads to. No other thread marks meanwhile.
    pub fn finish(&mut self) {
        self.drain::<false>(STRIDE);
        if !self.found.stack.is_empty() {
            let backlog = Backlog::new(1);
            while !self.found.stack.is_empty() || backlog.refill(0, &mut self.found.stack) {
                self.drain_into::<false>(&backlog, 0, usize::MAX);
            }
        }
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

    fn advance(&mut self, is_shared: bool) -> bool {
        let mark_few = if is_shared { mark_few::<true> } else { mark_few::<false> };
        if self.found.log.is_some() && mark_few(self, STRIDE) {
            return true;
        }
        if is_shared {
            self.drain::<true>(STRIDE)
        } else {
            self.drain::<false>(STRIDE)
        };
        true
    }

    fn found(&mut self) -> &mut Findings {
        self.found
    }
}
