//! Running a test in a process of its own, and reading what the kernel knows about it.

use std::path::PathBuf;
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
    set_limit(libc::RLIMIT_AS as _, bytes);
}

/// Sets the soft limit, which can be raised again.
pub fn set_limit(resource: u8, bytes: usize) {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is valid for both calls.
    unsafe {
        assert_eq!(libc::getrlimit(resource.into(), &mut limit), 0);
        limit.rlim_cur = bytes as u64;
        assert_eq!(libc::setrlimit(resource.into(), &limit), 0);
    }
}

/// Makes a process that runs as root an ordinary one, which limits bind.
pub fn give_up_privilege() {
    const NOBODY: libc::uid_t = 65534;
    // SAFETY: neither call takes a pointer.
    assert!(unsafe { libc::geteuid() != 0 || libc::setuid(NOBODY) == 0 });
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

/// The folders in `/proc` of the threads that are named as ours are.
pub fn own_threads() -> Vec<PathBuf> {
    let tasks = fs::read_dir("/proc/self/task").unwrap().map(|task| task.unwrap().path());
    let name = |task: &PathBuf| fs::read_to_string(task.join("comm")).unwrap_or_default();
    tasks.filter(|task| name(task).starts_with("brickyard")).collect()
}
