//! Root sources that pauses leave alone, and that change or go beside a cycle.

use crate::world::{Root, Thread, World};
use loom_platform::model::{Preemptions::AtMost, explore, race};
use loom_platform::sync::atomic::{AtomicU64, Ordering::Relaxed};
use loom_tests::collector::Collection::{Background, Full, Gen0};
use loom_tests::collector::RestingRegistration;
use loom_tests::mutator::{RootSource, RootVisitor};
use loom_tests::object::{Slot, Word};
use std::sync::Arc;

const KEPT: Root = Root(1);

struct OneSlot(Arc<AtomicU64>);

// SAFETY: it lists its slot, which changes only inside the heap.
unsafe impl RootSource for OneSlot {
    fn visit(&self, visitor: &mut RootVisitor) {
        // SAFETY: the source keeps the slot, which holds null or a reference.
        unsafe { visitor.slot(Slot::of(&self.0)) }
    }
}

/// Opens a cycle in which only a sleeping source has the target.
fn with_a_sleeping_root(world: &World) -> (Thread<'_>, Arc<AtomicU64>, RestingRegistration) {
    let (mut thread, slot) = (world.attach(), Arc::<AtomicU64>::default());
    let registration = thread.inside(|heap| {
        slot.store(heap.leaf('T').get(), Relaxed);
        // SAFETY: we are inside, and the models touch it before they change it.
        unsafe { RestingRegistration::new(heap.local(), Box::new(OneSlot(slot.clone())), 1) }
    });
    world.collect(Full);
    world.collect(Background);
    (thread, slot, registration)
}

#[test]
fn a_source_that_changes_hides_nothing_from_the_marker_or_the_next_pause() {
    explore(AtMost(2), || {
        let world = World::new(1);
        let (mut thread, slot, registration) = with_a_sleeping_root(&world);
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| {
                // SAFETY: we are inside its collector.
                unsafe { registration.touch(heap.local()) };
                heap.set_root(KEPT, Word::new(slot.swap(heap.leaf('N').get(), Relaxed)));
            })
        }]);
        world.collect(Gen0);
        thread.inside(|heap| {
            heap.expect(heap.root(KEPT), 'T');
            heap.expect(Word::new(slot.load(Relaxed)), 'N');
        });
    });
}

#[test]
fn a_source_that_is_dropped_outside_the_heap_hides_nothing_from_the_marker() {
    explore(AtMost(2), || {
        let world = World::new(1);
        let (mut thread, slot, registration) = with_a_sleeping_root(&world);
        thread.inside(|heap| heap.set_root(KEPT, Word::new(slot.load(Relaxed))));
        let mut registration = Some(registration);
        race([&mut || world.finish_cycle(), &mut || drop(registration.take())]);
        thread.inside(|heap| heap.expect(heap.root(KEPT), 'T'));
    });
}
