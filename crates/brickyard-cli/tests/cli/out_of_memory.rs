//! Live data beyond the limit ends a run with a message and exit status 1.

use crate::{Finished, brickyard, command, finish};

#[track_caller]
fn assert_out_of_memory(finished: &Finished) {
    assert_eq!(finished.status, Some(1), "{finished:?}");
    assert_eq!(finished.stdout, "", "{finished:?}");
    assert_eq!(finished.stderr.lines().count(), 1, "{finished:?}");
    for part in ["out of memory", "limit is 8 MiB", "is live"] {
        assert!(finished.stderr.contains(part), "{finished:?} does not say {part:?}");
    }
}

#[test]
fn every_workload_reports_the_limit_and_the_live_size() {
    let kernels = ["trees", "gcbench", "cache --size 200000", "ring", "splay", "queue"];
    for workload in kernels.into_iter().chain(["hamt", "lru", "docs", "graph", "buffers"]) {
        let finished = brickyard(&format!("run {workload} --threads 3 --heap-limit 8M --json -q"));
        assert_out_of_memory(&finished);
        assert!(!finished.stderr.contains(" 0 B is live"), "{workload}: {finished:?}");
    }
}

#[test]
fn an_array_that_can_never_fit_is_out_of_memory() {
    for workload in ["cache", "ring", "docs", "graph", "buffers"] {
        for size in [1 << 30, usize::MAX] {
            assert_out_of_memory(&brickyard(&format!(
                "run {workload} --size {size} --heap-limit 8M -q"
            )));
        }
    }
}

#[test]
fn no_thread_waits_for_a_snapshot_after_another_has_failed() {
    let folder = tempfile::tempdir().unwrap();
    let mut run =
        command("run ring --threads 3 --size 4000 --ops 4000 --heap-limit 8M -q --snapshot");
    assert_out_of_memory(&finish(run.arg(folder.path().join("heap.heapsnapshot"))));
}
