//! The flags that say where the collector's spans go.

use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use brickyard::Collector;
use brickyard_observe::__private::from_env_except;
use brickyard_observe::{Guard, console_layer, log_layer, trace_layer};
use tracing_subscriber::prelude::*;

use crate::{Failure, terminal};

/// Where pauses are reported. `--log` and `--trace` each take the place of a variable.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Append a JSON Lines record of every pause and stall, for `brickyard report`
    #[arg(long, value_name = "FILE")]
    pub log: Option<PathBuf>,

    /// Write a Chrome trace, for Perfetto
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,

    /// Print no line for each pause
    #[arg(long, short)]
    pub quiet: bool,
}

/// The open outputs. Dropping this also flushes them, but loses their errors.
#[must_use]
pub struct Outputs(Vec<Guard>);

impl OutputFlags {
    /// Refuses the existing file of another flag if an output would write to it too.
    pub fn check_apart_from(&self, flag: &str, path: &Path) -> Result<(), Failure> {
        refuse_shared(flag, path, "log", self.log.as_deref())?;
        refuse_shared(flag, path, "trace", self.trace.as_deref())
    }

    /// Refuses an output that would overwrite the file that the command reads.
    pub fn check_spares(&self, input: &Path) -> Result<(), Failure> {
        for (flag, path) in [("log", &self.log), ("trace", &self.trace)] {
            if path.as_deref().is_some_and(|path| is_same_file(path, input)) {
                return Err(Failure::flag(flag, "this would overwrite the program"));
            }
        }
        Ok(())
    }

    /// Opens the outputs and installs the process's subscriber, if there is anything to write.
    pub fn start(&self, collector: &Collector) -> Result<Outputs, Failure> {
        let flags = [("BRICKYARD_LOG", &self.log), ("BRICKYARD_TRACE", &self.trace)];
        let replaced: Vec<_> =
            flags.iter().filter_map(|(name, path)| path.as_ref().and(Some(*name))).collect();
        from_env_except(collector, &replaced).map_err(Failure::usage)?;
        let mut outputs = Vec::new();
        if let Some(path) = &self.log {
            let (layer, guard) = log_layer(path).map_err(|error| Failure::flag("log", error))?;
            outputs.push((layer.boxed(), guard));
        }
        if let Some(path) = &self.trace {
            refuse_shared("trace", path, "log", self.log.as_deref())?;
            let (layer, guard) =
                trace_layer(path).map_err(|error| Failure::flag("trace", error))?;
            outputs.push((layer.boxed(), guard));
        }
        if !self.quiet {
            let (layer, guard) = console_layer().map_err(Failure::runtime)?;
            outputs.push((layer.boxed(), guard));
        }
        let (layers, guards): (Vec<_>, Vec<_>) = outputs.into_iter().unzip();
        if !layers.is_empty() {
            tracing_subscriber::registry().with(layers).try_init().map_err(Failure::runtime)?;
        }
        Ok(Outputs(guards))
    }
}

/// Whether two paths lead to one existing, regular file.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    let identity = |path: &Path| {
        path.metadata().ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()))
    };
    identity(first).is_some_and(|first| identity(second) == Some(first))
}

fn refuse_shared(flag: &str, path: &Path, other: &str, used: Option<&Path>) -> Result<(), Failure> {
    if used.is_some_and(|used| is_same_file(path, used)) {
        return Err(Failure::flag(flag, format_args!("--{other} writes to the same file")));
    }
    Ok(())
}

impl Outputs {
    /// Writes what is still queued, and closes the files.
    pub fn finish(self) -> Result<(), Failure> {
        for guard in self.0 {
            match guard.finish() {
                Ok(0) => {}
                Ok(dropped) => terminal::note(format_args!(
                    "warning: {dropped} records were lost because an output failed or fell behind"
                )),
                Err(error) if error.kind() == ErrorKind::BrokenPipe => {}
                Err(error) => return Err(Failure::runtime(error)),
            }
        }
        Ok(())
    }
}
