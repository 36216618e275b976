//! A collector's threads rest when there is no work, and leave nothing behind.

use std::time::Duration;
use std::{fs, mem, thread};

use brickyard::Collection::{Background, Full};
use brickyard::Collector;

use crate::harness::process::{
    address_space_bytes, eventually, isolated, mappings, number_in, threads,
};
use crate::harness::*;

/// Runs `work`, and checks that threads and mappings return to what they were.
fn assert_nothing_left_by(work: impl FnOnce()) {
    let (threads_before, mappings_before, size) = (threads(), mappings(), address_space_bytes());
    work();
    // A joined thread stays in the kernel's count for a moment.
    eventually("the threads end", || threads() == threads_before);
    assert!(mappings() <= mappings_before + 4, "from {mappings_before} to {}", mappings());
    assert!(address_space_bytes() <= size + 32 * MIB, "from {size} to {}", address_space_bytes());
}

#[test]
fn sixty_four_collectors_live_at_once() {
    isolated(|| {
        assert_nothing_left_by(|| {
            let mut all: Vec<_> = (0..64).map(|_| start(Collector::builder())).collect();
            let lists: Vec<_> = (1..).zip(&mut all).map(|(len, (_, m))| list(m, len)).collect();
            for ((gc, mutator), (len, head)) in all.iter_mut().zip((1..).zip(&lists)) {
                gc.collect(Full).unwrap();
                assert_list(mutator, head, len);
            }
        });
    });
}

#[test]
fn a_thousand_collectors_come_and_go_some_during_marking() {
    isolated(|| {
        assert_nothing_left_by(|| {
            for round in 0..1000 {
                let (gc, mut mutator) = start(Collector::builder().heaps(2));
                let marking = round % 50 == 0;
                let _outlives_it = list(&mut mutator, if marking { 30_000 } else { 10 });
                if marking {
                    tenure(&gc);
                    gc.collect(Background).unwrap();
                }
                drop((gc, mutator));
            }
        });
    });
}

/// For each thread but the caller, how often it was scheduled out, or `None` while it is runnable.
fn other_threads() -> Vec<Option<usize>> {
    let caller = fs::canonicalize("/proc/thread-self").unwrap();
    let tasks = fs::read_dir(caller.parent().unwrap()).unwrap().map(|task| task.unwrap().path());
    let switches = |task: std::path::PathBuf| {
        let status = format!("{}/status", task.display());
        let asleep = fs::read_to_string(&status).unwrap().contains("State:\tS");
        asleep.then(|| number_in(&status, "voluntary_ctxt_switches:"))
    };
    tasks.filter(|task| *task != caller).map(switches).collect()
}

#[test]
fn the_threads_of_an_idle_collector_never_wake() {
    isolated(|| {
        let delay = Duration::from_millis(20);
        let builder = Collector::builder().heaps(4).release_delay(delay).slow_stop_warning(delay);
        let (gc, mut mutator) = start(builder);
        let _kept = list(&mut mutator, 200_000);
        gc.collect(Full).unwrap();
        gc.collect(Background).unwrap();
        gc.wait_for_background().unwrap();

        let at_rest = (0..20).any(|_| {
            let before = other_threads();
            thread::sleep(25 * delay);
            before.iter().all(Option::is_some) && other_threads() == before
        });
        assert!(at_rest, "{:?}", other_threads());
    });
}

/// Processor time, which unlike the clock does not depend on what else the machine runs.
fn cpu_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid for the call.
    assert_eq!(unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) }, 0);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

fn confine_to_one_cpu() {
    // SAFETY: zeros are an empty set, and the calls get its true size.
    unsafe {
        let mut set = mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu() as usize, &mut set);
        assert_eq!(libc::sched_setaffinity(0, size_of_val(&set), &set), 0);
    }
}

#[test]
fn sixteen_heaps_on_one_cpu_do_not_spin() {
    isolated(|| {
        confine_to_one_cpu();
        assert_eq!(Collector::builder().build().unwrap().statistics().heaps(), 1);
        let [one, sixteen] = [1, 16].map(|heaps| {
            let (gc, mut mutator) = start(Collector::builder().heaps(heaps));
            let _kept = list(&mut mutator, 200_000);
            let before = cpu_time();
            (0..10).for_each(|_| gc.collect(Full).unwrap());
            cpu_time() - before
        });
        // A list leaves fifteen workers idle; spinning, each would use as much as the one at work.
        assert!(sixteen < 5 * one, "{sixteen:?} with sixteen heaps, {one:?} with one");
    });
}
