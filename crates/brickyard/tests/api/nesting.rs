//! One thread inside a heap twice, or inside two heaps.

use std::thread;

use brickyard::raw::{self, StackScan};
use brickyard::{Collection, Error, OutOfMemory, Value};

use crate::support::*;

#[test]
fn nothing_that_an_inner_entry_does_moves_the_objects_of_an_outer_one() {
    let (gc, mut outer) = start_with(builder().heap_limit(8 << 20).stress(true));
    let mut inner = gc.attach();
    outer.enter(|cx| {
        litter(cx);
        let unrooted = node(cx, 7);
        let pauses = gc.statistics().pauses().count();
        while inner.alloc_zeroed::<u8>(1 << 20).is_ok() {}
        let fill = inner.enter_retrying(|cx| cx.try_alloc_array(4 << 20, |_| 0_u8).map(drop));
        assert_eq!(fill, Err(OutOfMemory));
        let raw = raw::Mutator::attach(&gc, StackScan::Never).unwrap();
        raw.poll().unwrap();
        assert_eq!(raw.outside(|| gc.collect(Collection::Full)), Ok(Err(Error::InsideHeap)));
        drop(raw);
        gc.trim();
        assert_eq!((unrooted.value, gc.statistics().pauses().count()), (7, pauses));
    });
    assert!(inner.alloc_zeroed::<u8>(1 << 20).is_ok());
}

#[test]
fn threads_may_nest_two_collectors_in_opposite_orders() {
    let [first, second] = [(); 2].map(|()| builder().gen0_size(16 << 10).build().unwrap());
    thread::scope(|scope| {
        for (outer, inner) in [(&first, &second), (&second, &first), (&first, &first)] {
            scope.spawn(|| {
                let (mut outer, mut inner) = (outer.attach(), inner.attach());
                let previous = inner.enter(|cx| cx.root_value(node(cx, 0).into()));
                for n in 0..1000 {
                    outer.enter(|cx| {
                        litter(cx);
                        let unrooted = node(cx, n);
                        inner.enter(|cx| {
                            litter(cx);
                            assert_eq!(previous.get(cx).downcast::<Node>().unwrap().value, n);
                            previous.set(cx, Value::from(node(cx, n + 1)));
                        });
                        assert_eq!(unrooted.value, n);
                    });
                }
            });
        }
    });
}
