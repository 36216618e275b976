//! Rayon's pool: in a race each job is a loom thread. Outside one it is dropped, as if it had woken
//! too late to help.

use crate::{locations, race};
use std::convert::Infallible;
use std::io;

#[derive(Default)]
pub struct ThreadPoolBuilder;

/// There are none: the pool starts no thread of the system's.
pub struct ThreadBuilder(Infallible);

pub struct ThreadPool;

impl ThreadPoolBuilder {
    pub fn new() -> Self {
        Self
    }

    pub fn num_threads(self, _: usize) -> Self {
        self
    }

    pub fn spawn_handler(self, _: impl FnMut(ThreadBuilder) -> io::Result<()>) -> Self {
        self
    }

    pub fn build(self) -> io::Result<ThreadPool> {
        Ok(ThreadPool)
    }
}

impl ThreadBuilder {
    pub fn index(&self) -> usize {
        match self.0 {}
    }

    pub fn run(self) {
        match self.0 {}
    }
}

impl ThreadPool {
    pub fn spawn(&self, job: impl FnOnce() + Send + 'static) {
        if locations::are_tracked() {
            race::spawn(Box::new(job));
        }
    }
}
