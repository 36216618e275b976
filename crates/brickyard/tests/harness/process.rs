//! Running a test in a process of its own, and reading what the kernel knows about it.

use std::process::{Command, Output};
use std::time::Duration;
use std::{env, fs, thread};

const CHILD_MARK: &str = "GC_TEST_CHILD";
/// Only turns a hang into a failure.
const PATIENCE_SECONDS: u32 = 120;

/// Runs `body`, a closure written directly in a test function, by running that test again in a
/// child. Returns the child's output in the parent, and `None` in the child.
pub fn in_child<F: FnOnce()>(body: F) -> Option<Output> {
    if env::var_os(CHILD_MARK).is_some() {
        abort_if_stuck();
        body();
        return None;
    }
    let closure = std::any::type_name::<F>();
    let test = closure.split_once("::").unwrap().1.trim_end_matches("::{{closure}}");
    let mut child = Command::new(env::current_exe().unwrap());
    child.args(["--exact", test, "--nocapture"]).env(CHILD_MARK, "1");
    // Otherwise `malloc` keeps mappings for each thread there ever was.
    child.env("GLIBC_TUNABLES", "glibc.malloc.arena_max=1:glibc.pthread.stack_cache_size=0");
    Some(child.output().unwrap())
}

/// Like [`in_child`], for a `body` that must succeed.
#[track_caller]
pub fn isolated(body: impl FnOnce()) {
    let Some(output) = in_child(body) else { return };
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|s| String::from_utf8_lossy(s));
    let passed = output.status.success() && stdout.contains(" 1 passed;");
    assert!(passed, "the child ended with {}\n{stdout}\n{stderr}", output.status);
}

pub fn abort_if_stuck() {
    // SAFETY: `alarm` has no preconditions.
    unsafe { libc::alarm(PATIENCE_SECONDS) };
}

/// Waits for something that another thread will do by itself.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    for _ in 0..PATIENCE_SECONDS * 50 {
        if holds() {
            return;
        }
        thread::sleep(Duration::from_millis(5));
    }
    panic!("this never happened: {what}");
}

/// Does what `ulimit -v` does.
pub fn limit_address_space(bytes: usize) {
    let limit = libc::rlimit { rlim_cur: bytes as u64, rlim_max: bytes as u64 };
    // SAFETY: `limit` is valid for the call.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
}

pub fn forbid_core_dumps() {
    // SAFETY: the option takes one integer.
    assert_eq!(unsafe { libc::prctl(libc::PR_SET_DUMPABLE, 0usize) }, 0);
}

/// The number after `name` in a file like `/proc/self/status`.
pub fn number_in(file: &str, name: &str) -> usize {
    let text = fs::read_to_string(file).unwrap();
    let line = text.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// Resident memory that no file backs: the program's code is left out.
pub fn resident_bytes() -> usize {
    number_in("/proc/self/status", "RssAnon:") << 10
}

pub fn address_space_bytes() -> usize {
    number_in("/proc/self/status", "VmSize:") << 10
}

pub fn threads() -> usize {
    number_in("/proc/self/status", "Threads:")
}

pub fn mappings() -> usize {
    fs::read_to_string("/proc/self/maps").unwrap().lines().count()
}
