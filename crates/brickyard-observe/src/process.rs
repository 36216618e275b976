//! State that is safe to use in a forked child, and what the system says of this process.
//!
//! A child has a copy of every lock, but not of the thread that holds it. So it never waits for one
//! of its parent's: each process makes a value of its own, and finds it without a lock.

use std::ffi::OsString;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use once_cell::race::OnceBox;

/// A value for each process in the line of descent; the last is this one's or its parent's.
pub(crate) struct PerProcess<T>(OnceBox<Link<T>>);

struct Link<T> {
    pid: u32,
    value: T,
    child: PerProcess<T>,
}

impl<T> PerProcess<T> {
    pub(crate) const fn new() -> Self {
        Self(OnceBox::new())
    }

    /// This process's value. `make` is given that of the nearest ancestor, and two threads may race to
    /// call it.
    pub(crate) fn get_or_make(&self, make: impl FnOnce(Option<&T>) -> T) -> &T {
        let (pid, last) = (std::process::id(), self.last());
        let link = match last {
            Some(own) if own.pid == pid => own,
            _ => last.map_or(self, |parent| &parent.child).0.get_or_init(|| {
                let value = make(last.map(|parent| &parent.value));
                Box::new(Link { pid, value, child: Self::new() })
            }),
        };
        &link.value
    }

    pub(crate) fn get(&self) -> Option<&T> {
        self.last().filter(|link| link.pid == std::process::id()).map(|link| &link.value)
    }

    fn last(&self) -> Option<&Link<T>> {
        std::iter::successors(self.0.get(), |link| link.child.0.get()).last()
    }
}

/// A value that seldom changes. A child starts with a copy, or with the default if it was forked in
/// the middle of a change.
pub(crate) struct Inherited<T>(PerProcess<RwLock<T>>);

impl<T: Clone + Default> Inherited<T> {
    pub(crate) const fn new() -> Self {
        Self(PerProcess::new())
    }

    pub(crate) fn read(&self) -> RwLockReadGuard<'_, T> {
        self.own().read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.own().write().unwrap_or_else(PoisonError::into_inner)
    }

    fn own(&self) -> &RwLock<T> {
        self.0.get_or_make(|parent| {
            let copy = parent.and_then(|lock| Some(lock.try_read().ok()?.clone()));
            RwLock::new(copy.unwrap_or_default())
        })
    }
}

/// Has `handler` run at exit, or when the library that holds it is unloaded.
#[allow(unsafe_code)]
pub(crate) fn at_exit(handler: extern "C" fn()) {
    // SAFETY: the C library ties the handler to this shared object, and runs it before unmapping that.
    unsafe { libc::atexit(handler) };
}

/// An environment variable that is set and not empty. None counts in a program with rights that its
/// user lacks, as by set-user-id: that user could have it write to any file.
#[allow(unsafe_code)]
pub(crate) fn variable(name: &str) -> Option<OsString> {
    // SAFETY: it only reads what the kernel passed to the program.
    let is_privileged = unsafe { libc::getauxval(libc::AT_SECURE) != 0 };
    std::env::var_os(name).filter(|value| !value.is_empty() && !is_privileged)
}

/// For a failure that has no caller to hear of it.
pub(crate) fn warn(message: impl std::fmt::Display) {
    let line = format!("brickyard: {message}\n");
    let _ = std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes());
}
