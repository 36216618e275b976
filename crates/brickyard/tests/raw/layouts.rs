//! Layouts that are registered at run time, and allocation with them.

use brickyard::Error;
use brickyard::raw::{Layout, Placement, References, Scan, Slot, StackScan, Word};

use crate::support::{EVERY_KIND, Runtime, builder, value_of};

/// Fills the slots with cells, and checks them after each kind of collection.
fn holds_cells(runtime: &Runtime, layout: Layout, length: usize, slots: &[usize]) {
    let holder = unsafe { runtime.mutator.alloc_with(layout, length, Placement::Any) };
    let holder = runtime.root(holder.unwrap());
    for kind in EVERY_KIND {
        for &index in slots {
            let cell = runtime.cell(index as u64);
            unsafe { runtime.mutator.store(runtime.get(&holder).slot(index), cell.into()) };
        }
        runtime.collect(kind);
        for &index in slots {
            assert_eq!(value_of(unsafe { runtime.get(&holder).slot(index).load() }), index as u64);
        }
    }
}

#[test]
fn maps_of_any_size_are_followed() {
    let runtime = Runtime::precise();
    for words in [1, 64, 65, 1000, 10_000] {
        let slots = [0, words / 2, words - 1];
        let layout = Layout::record(&runtime.gc, "wide", words * 8, 8, References::words(slots));
        holds_cells(&runtime, layout.unwrap(), 0, &slots);
    }
}

#[test]
fn arrays_follow_their_head_and_items() {
    let runtime = Runtime::precise();
    let (head, item) = ((16, References::map(&[0b10])), (24, References::map(&[0b101])));
    let layout = Layout::array(&runtime.gc, "table", head, item, 8).unwrap();
    for length in [1, 100, 20_000] {
        holds_cells(&runtime, layout, length, &[1, 2, 4, 3 * length - 1, 3 * length + 1]);
    }
}

#[test]
fn a_visitor_decides_what_is_a_reference() {
    let runtime = Runtime::precise();
    let if_tagged = |part: *mut u8, visit: &mut dyn FnMut(Slot)| unsafe {
        if part.read() == 1 {
            visit(Slot::at(part.add(8).cast()));
        }
    };
    let references = unsafe { References::visitor(if_tagged) };
    let union = Layout::record(&runtime.gc, "union", 16, 8, references).unwrap();
    let [plain, tagged] = [0, 1].map(|tag| {
        let cell = runtime.root(runtime.cell(7));
        let holder = unsafe { runtime.mutator.alloc(union) }.unwrap();
        unsafe {
            holder.as_ptr().cast::<[Word; 2]>().write([Word::new(tag), runtime.get(&cell).into()])
        };
        (runtime.root(holder), runtime.watch(runtime.get(&cell)))
    });
    EVERY_KIND.into_iter().for_each(|kind| runtime.collect(kind));
    assert_eq!(runtime.watched(&plain.1), None);
    assert_eq!(value_of(unsafe { runtime.get(&tagged.0).slot(1).load() }), 7);
}

#[test]
fn bad_layouts_are_refused_with_the_cause() {
    let gc = builder().build().unwrap();
    let record = |size, align, references| Layout::record(&gc, "bad", size, align, references);
    let array = |head, item| Layout::array(&gc, "bad", head, item, 8);
    let none = References::none;
    for (result, cause) in [
        (record(16, 3, none()), "power of two"),
        (record(usize::MAX, 8, References::words([usize::MAX / 16])), "at most 1 TiB"),
        (record(16, 8, References::words([usize::MAX])), "beyond the end"),
        (record(16, 8, References::map(&[0, 1])), "beyond the end"),
        (array((0, none()), (8, none())), "length"),
        (array((8, References::words([0])), (8, none())), "cannot be a reference"),
        (array((8, none()), (12, References::words([0]))), "multiples of 8"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn reused_memory_comes_zeroed_and_aligned() {
    let gc = builder().heap_limit(16 << 20).gen0_size(1 << 20).build().unwrap();
    let Runtime { mutator, .. } = Runtime::new(&gc, StackScan::Never);
    let bytes = |align| {
        Layout::array(&gc, "bytes", (8, References::none()), (1, References::none()), align)
    };
    let layouts = [8, 64].map(|align| (bytes(align).unwrap(), align));
    for round in 0..600 {
        let (length, (layout, align)) =
            ([1, 100, 5000, 40_000, 300_000][round % 5], layouts[round % 2]);
        unsafe {
            let (object, skip, align) = match round % 3 {
                0 => (mutator.alloc_with(layout, length, Placement::Any), 8, align),
                1 => (mutator.alloc_with(layout, length, Placement::Fixed), 8, align),
                _ => (mutator.alloc_untyped(length, Scan::Never), 0, 16),
            };
            let object = object.unwrap();
            assert!(object.size() >= skip + length && object.as_ptr().addr() % align == 0);
            let payload = std::slice::from_raw_parts_mut(object.as_ptr().add(skip), length);
            assert!(*payload == *vec![0; length], "round {round}");
            object.as_ptr().add(skip).write_bytes(0xff, length);
        }
    }
    assert!(gc.statistics().pauses().count() > 10);
}

#[test]
fn allocation_works_again_after_running_out() {
    let gc = builder().heap_limit(8 << 20).build().unwrap();
    let runtime = Runtime::new(&gc, StackScan::Never);
    let words = Layout::array(&gc, "words", (8, References::none()), (8, References::none()), 8);
    let (mutator, words) = (&runtime.mutator, words.unwrap());
    let typed = |bytes: usize| unsafe { mutator.alloc_with(words, bytes / 8, Placement::Any) };
    let untyped = |bytes| unsafe { mutator.alloc_untyped(bytes, Scan::Never) };
    for allocate in [&typed as &dyn Fn(usize) -> _, &untyped] {
        assert_eq!(allocate(usize::MAX), Err(Error::OutOfMemory));
        for bytes in [4000, 500_000] {
            let kept: Vec<_> =
                std::iter::from_fn(|| allocate(bytes).ok().map(|new| runtime.root(new))).collect();
            assert!(kept.len() * bytes > 4 << 20, "only {} of {bytes} bytes fit", kept.len());
        }
    }
}
