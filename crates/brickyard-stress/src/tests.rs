//! The oracle must notice when heap and shadow differ. Here it is the shadow that is made wrong.

use std::sync::mpsc;
use std::time::Duration;

use brickyard::Collector;

use crate::kind::Kind;
use crate::link::{Link, Stamp};
use crate::lock::lock;
use crate::phase::Phase;
use crate::plan::Plan;
use crate::run::Run;
use crate::shadow::Node;
use crate::tally::Count;
use crate::world::World;

/// A run whose shadow holds exactly what is reachable.
fn settled_run() -> Run {
    let plan = Plan { seed: 1, threads: 1, time: Duration::MAX, steps: u64::MAX, live: 256 << 10 };
    let gc = Collector::builder().heaps(1).build().unwrap();
    let mut run = Run::new(World::new(mpsc::channel().0), gc, plan).unwrap();
    run.round(Phase::Survival, true).unwrap();
    run.check_exactly().unwrap();
    run
}

/// Changes the first node that `corrupt` accepts, which the next checkpoint must then name.
#[track_caller]
fn assert_reported(problem: &str, corrupt: impl Fn(Kind, &mut Node) -> bool) {
    let (run, mut broken) = (settled_run(), None);
    run.world.shadow.retain(|stamp, node| {
        broken = broken.or_else(|| corrupt(stamp.kind(), node).then_some(stamp));
        true
    });
    let fault = run.check_reachable(false).unwrap_err().to_string();
    assert!(fault.starts_with(&format!("{} ", broken.unwrap())), "{fault}");
    assert!(fault.contains(problem), "{fault}");
}

#[test]
fn kinds_are_listed_by_number() {
    assert!(Kind::ALL.iter().enumerate().all(|(number, &kind)| kind as usize == number));
}

#[test]
fn rounds_use_chains_and_finalizers_with_data_and_leave_nothing_of_them() {
    let mut run = settled_run();
    for _ in 0..200 {
        if run.world.tally.get(Count::ChainSteps) > 200 {
            break;
        }
        run.round(Phase::Shuffle, false).unwrap();
        run.check_exactly().unwrap();
    }
    assert_ne!(run.world.tally.get(Count::FinalizedWithData), 0);
}

#[test]
fn a_wrong_link_is_reported_with_its_holder() {
    assert_reported("slot 1 should hold Tiny #0", |kind, node| {
        (kind == Kind::Pair)
            .then(|| node.links[1] = Link::from(Stamp::new(Kind::Tiny, 0)))
            .is_some()
    });
}

#[test]
fn a_changed_number_is_reported() {
    assert_reported("the number beside slot 0 has changed", |kind, node| {
        (kind == Kind::Variant).then(|| node.decoy += 8).is_some()
    });
}

#[test]
fn a_moved_fixed_object_is_reported() {
    assert_reported("is fixed, but has moved", |_, node| {
        node.fixed_at.as_mut().map(|address| *address += 16).is_some()
    });
}

#[test]
fn a_changed_hash_is_reported() {
    assert_reported("its hash was 0x0", |_, node| node.hash.replace(0).is_none());
}

#[test]
fn an_object_that_outlives_its_weak_reference_is_reported() {
    assert_reported("a weak reference to it was cleared", |_, node| {
        !std::mem::replace(&mut node.gone, true)
    });
}

#[test]
fn a_resource_that_was_not_dropped_is_reported() {
    let run = settled_run();
    lock(&run.world.undropped).insert(Stamp::new(Kind::Owner, 0));
    let fault = run.check_exactly().unwrap_err().to_string();
    assert_eq!(fault, "Owner #0: it is unreachable, but its resource was not dropped");
}

#[test]
fn a_survivor_that_the_shadow_lacks_is_reported() {
    let run = settled_run();
    let _unknown = run.gc.attach().enter(|cx| cx.root(cx.alloc_slice(b"not in the shadow")));
    let fault = run.check_exactly().unwrap_err().to_string();
    assert!(fault.contains("stamped objects, not"), "{fault}");
}
