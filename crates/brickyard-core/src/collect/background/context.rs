//! What a cycle works on.

use crate::collect::batches::Batches;
use crate::collect::claims::Claims;
use crate::collect::gang::Gang;
use crate::collect::overdue::Overdue;
use crate::collect::remains::Remains;
use crate::collect::weak::Deaths;
use crate::heap::{Heaps, Inside, Stopped};
use crate::mutator::{
    DeathHooks, DueFinalizer, Finalize, FinalizerHook, FinalizerPacket, HandleTable, RestingRoots,
};
use crate::report::Phase;
use crate::sync::{Mutex, lock};
use std::mem::take;

/// Finalizers are counted a batch at a time, so a batch holds no more than about this.
const BATCH_BYTES: usize = 32 << 10;

/// Takes what is left to do for dead objects, and does it later, outside the heap.
pub trait CleanUp: Sync {
    /// The finalizers' objects take `within` bytes of the heap.
    fn finalize(&self, due: Vec<DueFinalizer>, within: usize);

    fn drop_later(&self, remains: Remains);

    fn overdue(&self) -> &Overdue;
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub heaps: &'a Heaps,
    pub batches: &'a Batches,
    pub handles: &'a HandleTable,
    pub resting: &'a RestingRoots,
    pub death_hooks: &'a Mutex<DeathHooks>,
    pub clean_up: &'a dyn CleanUp,
}

impl Context<'_> {
    /// Queues the finalizers and drops of a pause's dead. No thread is woken for them before the restart.
    pub fn bury(self, stopped: Stopped, gang: &Gang, deaths: Deaths) {
        let packets = deaths.finalizable.into_iter().map(Mutex::new).collect();
        let packets = Claims::split(packets, gang.awake());
        if packets.len() != 0 {
            gang.run(Phase::Weak, |worker| {
                for packet in packets.iter(worker) {
                    self.queue_finalizers(stopped.as_inside(), take(&mut *lock(packet)));
                }
            });
        }
        // SAFETY: the collection has kept them, and has taken their hooks.
        unsafe { self.clean_up.overdue().add(deaths.overdue) };
        self.clean_up.drop_later(deaths.remains);
    }

    /// Roots the objects and data of finalizers that are due, and queues those. Returns their number.
    pub fn queue_finalizers(self, inside: Inside, mut packet: FinalizerPacket) -> usize {
        let (space, count) = (&self.heaps.space, packet.len());
        // SAFETY: the objects have been kept, and nothing moves while we are inside.
        let size = |hook: &FinalizerHook| unsafe { space.describe(hook.object) }.1.len();
        let (mut start, mut within) = (packet.len(), 0);
        while start != 0 {
            start -= 1;
            within += size(&packet[start]);
            if start == 0 || within >= BATCH_BYTES {
                let batch = if start == 0 { take(&mut packet) } else { packet.split_off(start) };
                self.clean_up.finalize(self.rooted(inside, batch), take(&mut within));
            }
        }
        count
    }

    /// The result takes over the packet's memory, which `malloc` might otherwise keep for another thread.
    fn rooted(self, inside: Inside, packet: FinalizerPacket) -> Vec<DueFinalizer> {
        let mut words = Vec::with_capacity(2 * packet.len());
        for hook in &packet {
            words.push(hook.object.into());
            words.extend(hook.data_word());
        }
        let mut handles =
            self.handles.make_all(inside, &words, &self.heaps.space.youth).into_iter();
        let mut handle = || handles.next().expect("each word has one");
        let rooted = |hook: FinalizerHook| DueFinalizer {
            object: handle(),
            action: match hook.action {
                Finalize::Closure(closure) => Finalize::Closure(closure),
                Finalize::Call(function, word) => Finalize::Call(function, word),
                Finalize::CallWith(function, _) => Finalize::CallWith(function, handle()),
            },
        };
        packet.into_iter().map(rooted).collect()
    }
}
