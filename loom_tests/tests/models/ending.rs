//! The last handle goes while a finalizer borrows the collector.

use loom_platform::model::Preemptions::Unbounded;
use loom_platform::model::{explore, note, race};
use loom_platform::sync::atomic::{AtomicU64, Ordering::Relaxed};
use loom_tests::holders::Holders;

#[test]
fn no_finalizer_runs_beside_or_after_the_end() {
    explore(Unbounded, || {
        let (holders, running, ended) =
            (Holders::with_one_claim(), AtomicU64::new(0), AtomicU64::new(0));
        let mut drop_last = || {
            assert!(holders.release() && holders.wait_until_free());
            assert_eq!(running.load(Relaxed), 0, "it ended under a finalizer");
            ended.store(1, Relaxed);
        };
        let mut finalize = || {
            let is_lent = holders.lend();
            note(if is_lent { "finalized" } else { "refused" });
            if is_lent {
                running.store(1, Relaxed);
                assert_eq!(ended.load(Relaxed), 0, "it ended under a finalizer");
                running.store(0, Relaxed);
                holders.end_loan(|| false);
            }
        };
        race([&mut drop_last, &mut finalize]);
    })
    .covers(&["finalized", "refused"]);
}
