//! Starting a run, and watching it from another thread.

use std::fmt::Display;
use std::io;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use brickyard::__private::ThreadBuilder;
use brickyard::Collector;
use tracing::Subscriber;
use tracing_subscriber::Layer;
use tracing_subscriber::registry::LookupSpan;

use crate::course::follow;
use crate::fault::Fault;
use crate::pauses::PauseCounter;
use crate::plan::Plan;
use crate::tally::Count;
use crate::world::World;

/// With no step or comparison for this long, the run has hung.
const PATIENCE: Duration = Duration::from_secs(120);

/// How far a run has come.
#[derive(Clone, Copy)]
pub struct Progress {
    /// Of all threads together.
    pub steps: u64,
    /// Counted only if the [layer](Oracle::pause_layer) is installed.
    pub pauses: u64,
}

/// One run. Its shadow is never freed, as finalizers and drops refer to it.
pub struct Oracle {
    world: &'static World,
    outcome: Receiver<Result<(), Fault>>,
}

impl Oracle {
    /// One that has not started.
    #[expect(clippy::new_without_default, reason = "it leaks, which a default should not")]
    pub fn new() -> Self {
        let (sender, outcome) = mpsc::channel();
        Self { world: World::new(sender), outcome }
    }

    /// Counts the collections of each kind, when it is part of the global subscriber.
    pub fn pause_layer<S>(&self) -> impl Layer<S> + use<S>
    where
        S: Subscriber + for<'a> LookupSpan<'a>,
    {
        PauseCounter::layer(&self.world.tally)
    }

    /// Starts the run on a thread of its own.
    ///
    /// # Errors
    /// If the system refuses the thread.
    pub fn start(&self, collector: Collector, plan: Plan) -> io::Result<()> {
        let world = self.world;
        let rounds = move || world.finish(follow(world, collector, plan));
        ThreadBuilder::new("check").spawn(rounds).map(drop)
    }

    /// Calls `show` now and then until the run ends. It never touches the collector, so it can
    /// report a hang.
    ///
    /// # Errors
    /// The first difference between heap and shadow.
    pub fn watch(&self, mut show: impl FnMut(Progress)) -> Result<(), Fault> {
        let tally = &self.world.tally;
        let mut last_change = (0, Instant::now());
        loop {
            match self.outcome.recv_timeout(Duration::from_millis(200)) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => unreachable!("the world keeps the sender"),
            }
            let (steps, pauses) = (tally.get(Count::Steps), tally.get(Count::Pauses));
            let work = steps + tally.get(Count::Compared);
            if work != last_change.0 {
                last_change = (work, Instant::now());
            } else if last_change.1.elapsed() > PATIENCE {
                let problem = format_args!("no thread has made progress for {PATIENCE:?}");
                return Err(Fault::new(problem));
            }
            show(Progress { steps, pauses });
        }
    }

    /// A line for each kind of operation and collection, with how often it has happened.
    pub fn counts(&self) -> impl Display {
        &self.world.tally
    }
}
