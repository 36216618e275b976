//! The collector's threads take nothing over from whichever thread happens to start them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::{fs, mem, thread};

use brickyard::Collection::{Background, Full};
use brickyard::{Collector, Opaque};

use crate::harness::process::{eventually, isolated, own_threads};
use crate::harness::*;

const HEAPS: usize = 12;

fn build() -> Collector {
    manual().heaps(HEAPS).build().unwrap()
}

/// Starts the heaps' threads and those for cycles, finalizers and drops, and lists them once they sleep.
fn start_threads(gc: &Collector, prepare: impl FnOnce() + Send) -> Vec<PathBuf> {
    thread::scope(|scope| {
        scope.spawn(|| {
            prepare();
            let (mut mutator, (finalized, wait)) = (gc.attach(), mpsc::channel());
            let _kept = mutator.enter(|cx| {
                cx.alloc(Opaque(String::new()));
                cx.add_finalizer(cx.alloc(1_u64), move |_, _| finalized.send(()).unwrap());
                cx.root(cx.alloc_array(10_000, |_| node(cx, 0, None)))
            });
            [Full, Background].into_iter().for_each(|what| gc.collect(what).unwrap());
            wait.recv().unwrap();
        });
    });
    eventually("every thread sleeps", || {
        let all = own_threads();
        all.len() >= HEAPS + 4 && all.iter().all(|task| status(task, "State").starts_with('S'))
    });
    own_threads()
}

fn status(task: &Path, field: &str) -> String {
    let text = fs::read_to_string(task.join("status")).unwrap();
    let value = text.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'));
    value.unwrap().trim().to_owned()
}

/// The cores, the nice value and the policy.
fn scheduling(task: &Path) -> [String; 3] {
    let text = fs::read_to_string(task.join("stat")).unwrap();
    let fields: Vec<_> = text.rsplit_once(") ").unwrap().1.split(' ').collect();
    [status(task, "Cpus_allowed_list"), fields[16].into(), fields[38].into()]
}

#[test]
fn they_block_every_signal_but_those_of_faults() {
    isolated(|| {
        use libc::{SIGBUS, SIGFPE, SIGILL, SIGKILL, SIGSEGV, SIGSTOP, SIGSYS, SIGTRAP};
        let blocked = |task: &Path| u64::from_str_radix(&status(task, "SigBlk"), 16).unwrap();
        let (this, before) =
            (Path::new("/proc/thread-self"), blocked("/proc/thread-self".as_ref()));
        let gc = build();
        assert_eq!(blocked(this), before);
        let open = [SIGILL, SIGTRAP, SIGBUS, SIGFPE, SIGKILL, SIGSEGV, SIGSTOP, SIGSYS];
        for task in start_threads(&gc, || ()) {
            for signal in (1..32).chain(libc::SIGRTMIN()..=libc::SIGRTMAX()) {
                let is_blocked = blocked(&task) >> (signal - 1) & 1 != 0;
                assert_eq!(is_blocked, !open.contains(&signal), "signal {signal}");
            }
        }
    });
}

#[test]
fn their_names_are_distinct() {
    isolated(|| {
        let gc = build();
        let tasks = start_threads(&gc, || ());
        let names: BTreeSet<_> = tasks.iter().map(|task| status(task, "Name")).collect();
        assert_eq!(names.len(), tasks.len(), "{names:?}");
        assert!(names.contains("brickyard-h11"), "{names:?}");
    });
}

fn pin_and_lower_this_thread() {
    // SAFETY: zeros are an empty set and a valid parameter, and only this thread changes.
    unsafe {
        let mut set = mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu() as usize, &mut set);
        assert_eq!(libc::sched_setaffinity(0, size_of_val(&set), &set), 0);
        assert_eq!(libc::setpriority(libc::PRIO_PROCESS, 0, 19), 0);
        assert_eq!(libc::sched_setscheduler(0, libc::SCHED_BATCH, &mem::zeroed()), 0);
    }
}

#[test]
fn they_have_the_cores_and_priority_of_the_process_even_without_privilege() {
    isolated(|| {
        let (process, gc) = (scheduling("/proc/self".as_ref()), build());
        process::give_up_privilege();
        for task in start_threads(&gc, pin_and_lower_this_thread) {
            assert_eq!(scheduling(&task), process, "{}", status(&task, "Name"));
        }
    });
}

#[test]
fn they_have_the_cores_and_policy_of_the_process_whichever_thread_builds() {
    isolated(|| {
        let [cores, _, policy] = scheduling("/proc/self".as_ref());
        pin_and_lower_this_thread();
        let gc = build();
        for task in start_threads(&gc, || ()) {
            let [own_cores, _, own_policy] = scheduling(&task);
            assert_eq!((&own_cores, &own_policy), (&cores, &policy));
        }
    });
}
