//! Starting and joining the threads of one collector.

use super::ThreadBuilder;
use super::os::{Scheduling, Task};
use super::starter::Starter;
use std::cell::Cell;
use std::io;
use std::sync::Arc;
use std::thread::JoinHandle;

thread_local! {
    /// The address of the launcher that started this thread, or zero.
    static LAUNCHED_BY: Cell<usize> = const { Cell::new(0) };
}

/// Its threads get the cores and priority that the process had when it was made.
pub struct Launcher {
    scheduling: Scheduling,
    starter: Option<Starter>,
    /// Each thread holds a count until it runs our code.
    starting: Arc<()>,
}

/// A thread of the collector's.
pub struct Launched(JoinHandle<Task>);

impl Launched {
    pub fn is_this_thread(&self) -> bool {
        self.0.thread().id() == std::thread::current().id()
    }

    pub fn join(self) {
        if let Ok(task) = self.0.join() {
            task.wait_until_gone();
        }
    }
}

impl Launcher {
    pub fn new() -> Arc<Self> {
        let scheduling = Scheduling::of_process();
        let starter = Starter::new(scheduling.clone());
        Arc::new(Self { scheduling, starter, starting: Arc::default() })
    }

    /// For a process that may never need a second thread, and whose C library is faster without one.
    pub fn without_starter() -> Arc<Self> {
        let scheduling = Scheduling::of_process();
        Arc::new(Self { scheduling, starter: None, starting: Arc::default() })
    }

    /// See [`ThreadBuilder::new`] for `role`. With no size, the stack is as large as Rust's default.
    pub fn spawn(
        self: &Arc<Self>,
        role: &str,
        stack_bytes: Option<usize>,
        run: impl FnOnce() + Send + 'static,
    ) -> io::Result<Launched> {
        let builder = ThreadBuilder::scheduled(role, self.scheduling.clone());
        let builder = stack_bytes.into_iter().fold(builder, ThreadBuilder::stack_size);
        let (starting, launcher) = (Arc::clone(&self.starting), Arc::as_ptr(self).addr());
        let spawn = move || {
            builder.spawn(move || {
                drop(starting);
                LAUNCHED_BY.set(launcher);
                run();
                Task::current()
            })
        };
        match &self.starter {
            Some(starter) if !self.scheduling.is_this_threads() => starter.run(spawn),
            _ => spawn(),
        }
        .map(Launched)
    }

    pub fn started_this_thread(&self) -> bool {
        LAUNCHED_BY.get() == std::ptr::from_ref(self).addr()
    }

    /// For a `fork`. A starting thread briefly holds a process-wide lock of the standard library; were
    /// the process forked just then, no thread could ever start in the child.
    pub fn wait_until_started(&self) {
        while Arc::strong_count(&self.starting) > 1 {
            std::thread::yield_now();
        }
    }

    /// Ends the launcher's own thread.
    pub fn finish(&self) {
        self.starter.iter().for_each(Starter::join);
    }
}
