//! Objects that markers put off for a visit to their region.

use loom_platform::model::Preemptions::AtMost;
use loom_platform::model::{explore, race};
use loom_tests::memory::{Address, REGION_SIZE, Span};
use loom_tests::meter::Meter;
use loom_tests::pending::Pending;
use std::sync::Mutex;

#[test]
fn an_object_that_is_put_off_during_a_visit_is_taken_by_it_or_by_another() {
    explore(AtMost(3), || {
        let region = Span::sized(Address::new(REGION_SIZE), REGION_SIZE);
        let (pending, taken) =
            (Pending::new(region, &Meter::default()).unwrap(), Mutex::new(Vec::new()));
        // In one brick, under different words of bits.
        let objects = [region.start + 8, region.start + 520];
        let visit = |region| pending.take(region, |object| taken.lock().unwrap().push(object));
        pending.add(&objects[..1], |_| {});
        race([&mut || visit(region.regions().next().unwrap()), &mut || {
            pending.add(&objects[1..], visit)
        }]);
        let mut taken = taken.into_inner().unwrap();
        taken.sort_unstable();
        assert_eq!(taken, objects, "an object was left pending");
    });
}
