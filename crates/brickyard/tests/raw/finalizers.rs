//! Finalizers whose data is in the heap.

use std::cell::RefCell;

use brickyard::Collection;
use brickyard::raw::{Mutator, Object, Word};

use crate::support::*;

thread_local! {
    /// The numbers of each finalized object and of its data.
    static SEEN: RefCell<Vec<(u64, u64)>> = const { RefCell::new(Vec::new()) };
}

fn note(_: &Mutator, object: Object, data: Word) {
    let number =
        if data.bits() % 2 == 1 { data.bits() } else { value_of(Word::new(data.bits() & !7)) };
    SEEN.with_borrow_mut(|seen| seen.push((value_of(object), number + data.bits() % 8)));
}

impl Runtime {
    fn finalized(&self) -> Vec<(u64, u64)> {
        self.mutator.outside(|| self.gc.run_finalizers()).unwrap();
        let mut seen = SEEN.take();
        seen.sort_unstable();
        seen
    }
}

#[test]
fn data_of_any_age_is_kept_and_moved_until_its_finalizer_has_run() {
    for (first, last) in
        EVERY_KIND.into_iter().zip([Collection::Background, Collection::Full].repeat(2))
    {
        let rt = Runtime::precise();
        let mut objects: Vec<_> = (0..500).map(|number| rt.root(rt.cell(number))).collect();
        rt.collect(Collection::Full);
        objects.extend((500..1000).map(|number| rt.root(rt.cell(number))));
        let watches = objects.iter().zip(0..).map(|(object, number)| {
            let data = rt.cell(10 * number);
            let tagged = Word::new(Word::from(data).bits() + 4);
            unsafe { rt.mutator.add_finalizer_with_data(rt.get(object), note, tagged) };
            rt.watch(data)
        });
        let watches: Vec<_> = watches.collect();
        let kept = || watches.iter().filter(|watch| rt.watched(watch).is_some()).count();
        [first].into_iter().chain(EVERY_KIND).for_each(|what| rt.collect(what));
        assert_eq!((rt.finalized(), kept()), (vec![], 1000), "{first:?}");

        drop(objects);
        [last].into_iter().chain(EVERY_KIND).for_each(|what| rt.collect(what));
        assert_eq!(kept(), 1000, "{last:?}");
        assert_eq!(
            rt.finalized(),
            Vec::from_iter((0..1000).map(|number| (number, 10 * number + 4)))
        );
        rt.collect(last);
        assert_eq!((rt.finalized(), kept()), (vec![], 0), "{last:?}");
    }
}

#[test]
fn data_is_a_root_so_its_own_finalizer_waits() {
    for what in [Collection::Background, Collection::Full] {
        let rt = Runtime::precise();
        let (object, data) = (rt.root(rt.cell(1)), rt.cell(2));
        unsafe { rt.mutator.add_finalizer_with_data(rt.get(&object), note, data.into()) };
        unsafe { rt.mutator.add_finalizer_with_data(data, note, Word::new(9)) };
        rt.collect(Collection::Full);
        drop(object);
        for expected in [(1, 2), (2, 10)] {
            rt.collect(what);
            assert_eq!(rt.finalized(), [expected], "{what:?}");
        }
    }
}

#[test]
fn a_finalizer_may_collect_and_may_stand_between_closures() {
    let rt = Runtime::precise();
    for number in 0..3 {
        let (object, data) = (rt.root(rt.cell(number)), rt.cell(10));
        let collect = |mutator: &Mutator, object, data| {
            mutator.outside(|| mutator.collector().collect(Collection::Full)).unwrap().unwrap();
            note(mutator, object, data);
        };
        unsafe {
            rt.mutator.add_finalizer_with_data(rt.get(&object), collect, data.into());
            // It could not collect if this thread were still inside.
            rt.mutator.add_finalizer(rt.get(&object), |gc, _| {
                gc.collect(Collection::Gen0).unwrap();
                SEEN.with_borrow_mut(|seen| seen.push((9, 9)));
            });
        }
    }
    rt.collect(Collection::Gen0);
    assert_eq!(rt.finalized(), [(0, 10), (1, 10), (2, 10), (9, 9), (9, 9), (9, 9)]);
}
