//! The one way in which any of our crates starts a thread.

use super::os::{self, Scheduling, SignalsBlocked};
use std::io;
use std::thread::{Builder, JoinHandle, Scope, ScopedJoinHandle};

/// The kernel keeps no more of a name.
const LONGEST_NAME: usize = 15;

/// Starts a thread that is a good guest: it takes no asynchronous signal from birth, and has the
/// process's cores, priority and policy, whichever thread starts it.
pub struct ThreadBuilder {
    builder: Builder,
    scheduling: Scheduling,
}

impl ThreadBuilder {
    /// For a thread named `brickyard-ROLE`, so `role` has at most 5 bytes.
    pub fn new(role: &str) -> Self {
        Self::scheduled(role, Scheduling::of_process())
    }

    pub(super) fn scheduled(role: &str, scheduling: Scheduling) -> Self {
        let name = format!("brickyard-{role}");
        assert!(name.len() <= LONGEST_NAME, "the kernel would cut the thread name {name}");
        Self { builder: Builder::new().name(name), scheduling }
    }

    /// As [`Builder::stack_size`].
    pub fn stack_size(self, bytes: usize) -> Self {
        Self { builder: self.builder.stack_size(bytes), ..self }
    }

    /// As [`Builder::spawn`].
    pub fn spawn<T: Send + 'static>(
        self,
        run: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T>> {
        let _inherited = SignalsBlocked::new();
        self.builder.spawn(settled(self.scheduling, run))
    }

    /// As [`Builder::spawn_scoped`].
    pub fn spawn_scoped<'scope, T: Send + 'scope>(
        self,
        scope: &'scope Scope<'scope, '_>,
        run: impl FnOnce() -> T + Send + 'scope,
    ) -> io::Result<ScopedJoinHandle<'scope, T>> {
        let _inherited = SignalsBlocked::new();
        self.builder.spawn_scoped(scope, settled(self.scheduling, run))
    }
}

fn settled<T>(scheduling: Scheduling, run: impl FnOnce() -> T) -> impl FnOnce() -> T {
    move || {
        os::take_only_faults();
        scheduling.adopt();
        run()
    }
}
