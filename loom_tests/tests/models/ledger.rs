//! Mutators beside the parts of a cycle that deal with handles, weak objects and finalizers.

use crate::world::{Inside, Root, Shape, Thread, World};
use loom_platform::model::{Preemptions::AtMost, explore, note, race};
use loom_tests::collector::Collection::{Background, Full};
use loom_tests::object::Word;

const TARGET: Root = Root(1);
const SHORT: Root = Root(2);
const LONG: Root = Root(3);
const KEPT: Root = Root(4);

/// Opens a cycle in which the old target that `prepare` was given is not strongly reachable.
fn with_a_dying_target(world: &World, prepare: impl FnOnce(&Inside, Word)) -> Thread<'_> {
    let mut thread = world.attach();
    thread.inside(|heap| {
        heap.set_root(TARGET, heap.make(Shape::Small, 'T', &[heap.leaf('L')]));
        prepare(heap, heap.root(TARGET));
    });
    world.collect(Full);
    thread.inside(|heap| heap.set_root(TARGET, Word::NULL));
    world.collect(Background);
    thread
}

#[test]
fn a_handle_that_changes_hides_nothing_from_the_marker() {
    explore(AtMost(3), || {
        let (world, mut handle) = (World::new(1), None);
        let mut thread = with_a_dying_target(&world, |heap, it| handle = Some(heap.handle(it)));
        let handle = handle.unwrap();
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| {
                note(if heap.is_marking() { "shading" } else { "plain" });
                heap.set_root(KEPT, heap.replace(&handle, Word::NULL));
            })
        }]);
        thread.inside(|heap| heap.expect(heap.load(heap.expect(heap.root(KEPT), 'T'), 0), 'L'));
    })
    .covers(&["shading", "plain"]);
}

#[test]
fn a_dropped_handles_slot_is_not_used_again_before_it_is_scanned() {
    explore(AtMost(2), || {
        let (world, mut handles) = (World::new(1), Vec::new());
        let mut thread = with_a_dying_target(&world, |heap, target| {
            handles.extend([Word::NULL, target].map(|word| heap.handle(word)));
        });
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| {
                // SAFETY: we are inside.
                heap.set_root(KEPT, unsafe { handles.pop().unwrap().get() });
                // A chunk that has just been written to is the first choice for a new handle.
                heap.replace(&handles[0], Word::NULL);
                handles.push(heap.handle(Word::NULL));
            })
        }]);
        thread.inside(|heap| heap.expect(heap.root(KEPT), 'T'));
    });
}

#[test]
fn a_short_reference_gives_its_target_only_if_no_finalizer_becomes_due() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let mut thread = with_a_dying_target(&world, |heap, target| {
            heap.set_root(SHORT, heap.weak(target));
            heap.add_finalizer(target);
        });
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| heap.set_root(KEPT, heap.upgrade(heap.root(SHORT))))
        }]);
        let is_kept = thread.inside(|heap| heap.root(KEPT) != Word::NULL);
        note(if is_kept { "kept" } else { "finalized" });
        let finalized = world.collector.run_finalizers();
        assert_eq!(finalized, usize::from(!is_kept), "an upgraded target was finalized");
    })
    .covers(&["kept", "finalized"]);
}

#[test]
fn a_long_reference_gives_its_target_throughout_finalization() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let mut thread = with_a_dying_target(&world, |heap, target| {
            heap.set_root(LONG, heap.long_weak(target));
            heap.add_finalizer(target);
        });
        // What it leads to is then given a short reference, which is no part of this cycle.
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| {
                let target = heap.upgrade(heap.root(LONG));
                assert_ne!(target, Word::NULL, "a long reference was cleared before the finalizer");
                let leaf = heap.load(target, 0);
                heap.set_root(KEPT, leaf);
                heap.store(target, 0, Word::NULL);
                assert_eq!(heap.upgrade(heap.weak(leaf)), leaf, "a new reference was cleared");
            })
        }]);
        thread.inside(|heap| heap.expect(heap.root(KEPT), 'L'));
        note(if world.collector.run_finalizers() == 0 { "kept" } else { "finalized" });
    })
    .covers(&["kept", "finalized"]);
}

#[test]
fn an_ephemeron_keeps_its_value_exactly_if_its_key_is_read_in_time() {
    explore(AtMost(1), || {
        let world = World::new(1);
        let mut thread = with_a_dying_target(&world, |heap, key| {
            heap.set_root(SHORT, heap.weak(key));
            heap.set_root(LONG, heap.ephemeron(key, heap.leaf('V')));
        });
        race([&mut || world.finish_cycle(), &mut || {
            thread.inside(|heap| heap.set_root(KEPT, heap.upgrade(heap.root(SHORT))))
        }]);
        thread.inside(|heap| match heap.value_of(heap.root(LONG)) {
            Word::NULL => {
                note("cleared");
                assert_eq!(heap.root(KEPT), Word::NULL, "a live key lost its value");
            }
            value => {
                note("kept");
                heap.expect(value, 'V');
                heap.expect(heap.root(KEPT), 'T');
            }
        });
    })
    .covers(&["kept", "cleared"]);
}
