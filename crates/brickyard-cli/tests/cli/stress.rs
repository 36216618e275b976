//! Short seeded runs of the stress oracle.

use crate::{Finished, brickyard};

/// Runs the oracle, which must find nothing and must have done each thing in `covered`.
#[track_caller]
fn assert_covers(arguments: &str, covered: &[&str]) {
    let run = brickyard(&format!("stress {arguments}"));
    assert_eq!(run.status, Some(0), "{}{}", run.stdout, run.stderr);
    assert_eq!(run.stderr, "", "progress is for a terminal");
    for label in covered {
        assert!(count(&run, label) > 0, "no {label}:\n{}", run.stdout);
    }
}

fn count(run: &Finished, label: &str) -> u64 {
    let mut counts = run.stdout.lines().filter_map(|line| line.trim().split_once("  "));
    counts.find(|count| count.1 == label).expect(label).0.parse().unwrap()
}

#[test]
fn the_heap_agrees_with_its_shadow_through_every_phase() {
    assert_covers(
        "--seed 1 --threads 1 --heaps 2 --steps 40000 --live 4M --gen0-size 256K",
        &[
            "conservative blocks made",
            "objects held by an interior pointer alone",
            "objects held by a scope's handle across a safepoint",
            "writes to cells that hold an enum or a pair",
            "weak references seen cleared",
            "objects resurrected",
            "short weak references checked by their targets' finalizers",
            "resources dropped",
            "gen0 collections",
            "gen1 collections",
            "tenuring collections",
            "movable objects born in gen2",
            "background cycles",
            "defragmenting pauses",
            "objects promoted into old gaps",
            "full collections",
        ],
    );
}

#[test]
fn many_threads_and_heaps_pass_the_verifier() {
    assert_covers(
        "--seed 2 --threads 16 --heaps 4 --steps 12000 --live 1M --verify",
        &["unlocked exchanges", "background cycles"],
    );
}

#[test]
fn collecting_at_every_chance_loses_nothing() {
    assert_covers(
        "--seed 3 --threads 3 --heaps 1 --steps 8000 --stress",
        &["gen0 collections", "gen1 collections", "background cycles"],
    );
}

#[test]
fn a_small_heap_runs_out_only_when_it_is_full() {
    assert_covers(
        "--seed 4 --threads 4 --heaps 2 --steps 35000 --heap-limit 8M",
        &["last-resort collections", "times out of memory"],
    );
}

#[test]
fn bad_values_are_refused_by_name() {
    for flag in ["--threads 0", "--threads 5000", "--seconds 0", "--steps 0", "--seed -1"] {
        let run = brickyard(&format!("stress {flag}"));
        assert_eq!(run.status, Some(2), "{run:?}");
        assert!(run.stderr.contains(flag.split(' ').next().unwrap()), "{run:?}");
    }
}
