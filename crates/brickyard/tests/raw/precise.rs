//! Roots that the runtime lists, and what follows an object when it moves.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};

use brickyard::raw::{self, HandleKind, Object, Roots, Slot, StackScan, Weakness, Word};
use brickyard::{Collection, Error, Reason};

use crate::support::{EVERY_KIND, Runtime, builder, value_of};

fn slot_of(word: &AtomicU64) -> Slot {
    Slot::at(word.as_ptr().cast())
}

#[test]
fn slots_and_interior_pointers_move_with_their_object() {
    let runtime = Runtime::precise();
    let cell = runtime.cell(5);
    let start = Word::from(cell).bits();
    let words = Arc::new([start + 2, start + 11].map(AtomicU64::new));
    let listed = Arc::clone(&words);
    let (_twice, _callback, interior) = unsafe {
        let callback = Roots::callback(&runtime.gc, move |roots| {
            roots.slot(slot_of(&listed[0]));
            roots.interior(slot_of(&listed[1]));
        });
        let interior = runtime.mutator.handle(Word::new(start + 15), HandleKind::Interior);
        (Roots::slots(&runtime.gc, slot_of(&words[0]), 1).unwrap(), callback, interior)
    };
    let (handle, hash) = (runtime.root(cell), unsafe { runtime.mutator.identity_hash(cell) });
    for kind in EVERY_KIND {
        runtime.collect(kind);
        let now = Word::from(runtime.get(&handle)).bits();
        assert_eq!(words.each_ref().map(|word| word.load(Relaxed)), [now + 2, now + 11]);
        assert_eq!(unsafe { runtime.mutator.handle_get(&interior) }.bits(), now + 15);
    }
    let moved = runtime.get(&handle);
    assert_ne!(moved, cell);
    assert_eq!((value_of(moved), unsafe { runtime.mutator.identity_hash(moved) }), (5, hash));
}

#[test]
fn an_immortal_object_keeps_what_it_refers_to() {
    let runtime = Runtime::precise();
    let image = Box::leak(Box::new([runtime.cell.header(), 0, 9])).as_mut_ptr().cast::<u8>();
    unsafe {
        assert!(raw::add_segment(&runtime.gc, image, 16).is_err());
        raw::add_segment(&runtime.gc, image, 24).unwrap();
        let immortal = Object::from_ptr(image.add(8)).unwrap();
        for (value, kind) in (0..).zip(EVERY_KIND) {
            runtime.mutator.store(immortal.slot(0), runtime.cell(value).into());
            runtime.collect(kind);
            assert_eq!(value_of(immortal.slot(0).load()), value);
        }
        assert_eq!(runtime.mutator.find_object(Word::from_ptr(image.add(20))), Ok(Some(immortal)));
    }
}

#[test]
fn an_ephemeron_is_given_words_that_moved_while_it_was_allocated() {
    let runtime = Runtime::new(&builder().stress(true).build().unwrap(), StackScan::Never);
    for value in 0..20 {
        let key = runtime.root(runtime.cell(0));
        let held = runtime.cell(value);
        unsafe {
            let pair = runtime.mutator.ephemeron(runtime.get(&key).into(), held.into()).unwrap();
            let pair = runtime.root(pair);
            runtime.collect(Collection::Gen1);
            assert_eq!(runtime.watched(&pair), Some(runtime.get(&key)));
            assert_eq!(
                value_of(runtime.mutator.ephemeron_value(runtime.get(&pair)).unwrap()),
                value
            );
            drop(key);
            runtime.collect(Collection::Full);
            assert_eq!(runtime.mutator.ephemeron_value(runtime.get(&pair)), Ok(Word::NULL));
        }
    }
}

#[test]
fn a_long_weak_reference_outlasts_finalization() {
    let runtime = Runtime::precise();
    let (cell, (revive, revived)) = (runtime.root(runtime.cell(3)), mpsc::channel());
    let short = runtime.watch(runtime.get(&cell));
    let long = unsafe {
        let finalizer = move |_: &_, handle| revive.send(handle).unwrap();
        runtime.mutator.add_finalizer(runtime.get(&cell), finalizer);
        runtime.root(runtime.mutator.weak(runtime.get(&cell).into(), Weakness::Long).unwrap())
    };
    drop(cell);
    runtime.collect(Collection::Full);
    assert_eq!(runtime.mutator.outside(|| runtime.gc.run_finalizers()), Ok(1));
    let cell = revived.try_iter().next().unwrap();
    assert_eq!(value_of(runtime.get(&cell)), 3);
    assert_eq!((runtime.watched(&short), runtime.watched(&long)), (None, Some(runtime.get(&cell))));
    drop(cell);
    runtime.collect(Collection::Full);
    assert_eq!(runtime.watched(&long), None);
}

#[test]
fn the_listener_hears_of_each_pause_until_it_is_cleared() {
    let (gc, (tell, heard)) = (builder().build().unwrap(), mpsc::channel());
    raw::set_pause_listener(&gc, move |pause| {
        tell.send((pause.index(), pause.generation(), pause.reason())).unwrap();
    });
    gc.collect(Collection::Gen0).unwrap();
    gc.collect(Collection::Full).unwrap();
    raw::clear_pause_listener(&gc);
    gc.collect(Collection::Full).unwrap();
    assert_eq!(Vec::from_iter(heard), [(1, 0, Reason::Requested), (2, 2, Reason::Requested)]);
}

#[test]
fn entering_or_leaving_twice_is_an_error() {
    let Runtime { gc, mutator, .. } = Runtime::precise();
    assert!(matches!(mutator.enter(), Err(Error::Invalid(_))));
    assert_eq!(gc.collect(Collection::Gen0), Err(Error::InsideHeap));
    mutator.leave().unwrap();
    assert!(matches!(mutator.leave(), Err(Error::Invalid(_))));
    assert_eq!(gc.collect(Collection::Gen0), Ok(()));
}
