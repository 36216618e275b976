//! `std::thread`. It refuses to start threads, which the core is built to survive: a model's own
//! threads do the background work. The pool's threads are in [`crate::pool`].

pub use loom::thread::yield_now;
use std::cell::Cell;
use std::io;
pub use std::thread::{JoinHandle, Scope, ScopedJoinHandle, Thread, ThreadId, current, panicking};

pub fn sleep(_: std::time::Duration) {
    yield_now();
}

#[derive(Default)]
pub struct Builder;

impl Builder {
    pub fn new() -> Self {
        Self
    }

    pub fn name(self, _: String) -> Self {
        self
    }

    pub fn stack_size(self, _: usize) -> Self {
        self
    }

    pub fn spawn<T>(self, _: impl FnOnce() -> T + Send + 'static) -> io::Result<JoinHandle<T>> {
        Err(io::ErrorKind::WouldBlock.into())
    }

    pub fn spawn_scoped<'scope, T>(
        self,
        _: &'scope Scope<'scope, '_>,
        _: impl FnOnce() -> T + Send + 'scope,
    ) -> io::Result<ScopedJoinHandle<'scope, T>> {
        Err(io::ErrorKind::WouldBlock.into())
    }
}

pub struct LocalKey<T: 'static>(pub &'static loom::thread::LocalKey<T>);

impl<T> LocalKey<T> {
    pub fn with<R>(&self, work: impl FnOnce(&T) -> R) -> R {
        self.0.with(work)
    }
}

impl<T: Copy> LocalKey<Cell<T>> {
    pub fn get(&self) -> T {
        self.with(Cell::get)
    }

    pub fn set(&self, value: T) {
        self.with(|cell| cell.set(value));
    }
}
