//! Outputs that are switched on from outside. They hear the collector directly, and so need no
//! `tracing` subscriber and disturb none.

mod metrics;
mod oom_snapshot;
mod variables;

use std::io;
use std::path::Path;
use std::sync::Arc;

use brickyard::__private::{Entry, Observer, Probe};
use brickyard::Collector;

use crate::output::{Failures, Output, Place, Record};
use crate::process::{Inherited, warn};
use variables::{Switch, switches};

/// The log that a C program opens for all its collectors.
static SHARED_LOG: Inherited<Option<Arc<Output>>> = Inherited::new();

/// Lets the operator switch on outputs for this collector, for as long as it lives.
///
/// | variable | file |
/// | --- | --- |
/// | `BRICKYARD_LOG` | the log, as [`log_layer`](crate::log_layer) writes it |
/// | `BRICKYARD_TRACE` | the trace, as [`trace_layer`](crate::trace_layer) writes it |
/// | `BRICKYARD_METRICS` | Prometheus text, replaced in one step every two seconds |
/// | `BRICKYARD_OOM_SNAPSHOT` | a heap snapshot, written at the process's first out-of-memory |
///
/// `%p` in a path is the process's id. With no variable set, and in a set-user-id program, this does
/// nothing. It works with any `tracing` subscriber or none. A later failure to write is printed to
/// standard error.
///
/// ```
/// let gc = brickyard::Collector::builder().build()?;
/// brickyard_observe::from_env(&gc)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If a file cannot be written. The message names the variable and the path, and the other
/// variables are obeyed all the same.
pub fn from_env(collector: &Collector) -> io::Result<()> {
    from_env_except(collector, &[])
}

/// [`from_env`], for a program whose flags take the place of some variables.
pub fn from_env_except(collector: &Collector, ignored: &[&str]) -> io::Result<()> {
    let mut outcome = Ok(());
    let switches = sound_switches(ignored, |error| match outcome {
        Ok(()) => outcome = Err(error),
        Err(_) => warn(error),
    });
    if !switches.is_empty() {
        watch(collector, switches);
    }
    outcome
}

/// For the C library, whose program did not ask: a bad path is only printed. The collector also
/// writes to the shared log whenever that is open.
pub fn watch_for_c(collector: &Collector) {
    watch(collector, sound_switches(&[], warn));
}

/// Opens the shared log, unless it is open. Says whether it did.
pub fn open_shared_log(path: &Path) -> io::Result<bool> {
    if SHARED_LOG.read().is_some() {
        return Ok(false);
    }
    let log = Output::log(&Place::new(path), Failures::Returned)?;
    Ok(Arc::ptr_eq(SHARED_LOG.write().get_or_insert_with(|| Arc::clone(&log)), &log))
}

/// As [`Guard::finish`](crate::Guard::finish), or `None` if the shared log is not open.
pub fn close_shared_log() -> Option<io::Result<u64>> {
    let log = SHARED_LOG.write().take();
    log.map(|log| log.close())
}

fn sound_switches(ignored: &[&str], mut failed: impl FnMut(io::Error)) -> Vec<Switch> {
    switches(ignored).into_iter().filter_map(|switch| switch.map_err(&mut failed).ok()).collect()
}

fn watch(collector: &Collector, switches: Vec<Switch>) {
    let watch = Arc::new(Watch { probe: Probe::of(collector), switches });
    if Probe::set_observer(collector, watch.clone()) {
        for switch in &watch.switches {
            if let Switch::Metrics(metrics) = switch {
                metrics.add(watch.probe.clone());
            }
        }
    }
}

/// One collector's way to the outputs.
struct Watch {
    probe: Probe,
    switches: Vec<Switch>,
}

impl Observer for Watch {
    fn record(&self, entry: &dyn Fn() -> Entry) {
        let mut shared_log = SHARED_LOG.read().clone();
        for switch in &self.switches {
            match switch {
                Switch::Records(output) => {
                    shared_log.take_if(|log| log.place() == output.place());
                    output.push(Record::of(entry()));
                }
                // After a `fork`, this starts its thread.
                Switch::Metrics(metrics) => metrics.output.push(None),
                Switch::Snapshot(_) => {}
            }
        }
        if let Some(log) = shared_log {
            log.push(Record::of(entry()));
        }
    }

    fn awaits_out_of_memory(&self) -> bool {
        self.switches.iter().any(|switch| matches!(switch, Switch::Snapshot(it) if it.is_awaited()))
    }

    fn out_of_memory(&self) {
        for switch in &self.switches {
            if let (Switch::Snapshot(snapshot), Some(collector)) = (switch, self.probe.collector())
            {
                snapshot.take_once(&collector);
            }
        }
    }

    /// Leaves no thread behind, as a plugin may be unloaded next.
    fn end(&self) {
        let shared_log = SHARED_LOG.read().clone();
        shared_log.inspect(|log| log.rest());
        for switch in &self.switches {
            match switch {
                Switch::Records(output) => output.rest(),
                Switch::Metrics(metrics) => metrics.remove(&self.probe),
                Switch::Snapshot(_) => {}
            }
        }
    }
}
