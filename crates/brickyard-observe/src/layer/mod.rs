//! Layers for `tracing-subscriber`. The pausing thread only copies a span's fields and queues them.

mod console;
mod log;
mod record;
mod trace;
mod writer;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use tracing::{Event, Subscriber, span};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use record::{Kind, Record};
pub use writer::Guard;
use writer::{Format, Queue};

/// A layer that writes JSON Lines to a new file at `path`, one record for each pause and each
/// background cycle. [`Report`](crate::Report) reads it, even if the process was killed.
///
/// # Errors
/// If the file cannot be created or the writing thread cannot start.
pub fn log_layer<S, P>(path: P) -> io::Result<(impl Layer<S> + Send + Sync + use<S, P>, Guard)>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    P: AsRef<Path>,
{
    to_file(path.as_ref(), log::Log)
}

/// A layer that writes Chrome trace-event JSON, which Perfetto opens, to a new file at `path`.
///
/// # Errors
/// If the file cannot be created or the writing thread cannot start.
pub fn trace_layer<S, P>(path: P) -> io::Result<(impl Layer<S> + Send + Sync + use<S, P>, Guard)>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    P: AsRef<Path>,
{
    to_file(path.as_ref(), trace::Trace::starting_now())
}

/// A layer that prints a line for each pause, background cycle and slow thread to standard error.
/// The lines are for people, and their wording may change.
///
/// # Errors
/// If the writing thread cannot start.
pub fn console_layer<S>() -> io::Result<(impl Layer<S> + Send + Sync, Guard)>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
{
    start("standard error".into(), io::stderr(), console::Console)
}

fn to_file<S, F>(path: &Path, format: F) -> io::Result<(Filtered<S>, Guard)>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    F: Format,
{
    let name = path.display().to_string();
    let file = File::create(path).map_err(|cause| writer::cannot_write(&name, &cause))?;
    start(name, file, format)
}

type Filtered<S> = tracing_subscriber::filter::Filtered<Capture, Targets, S>;

fn start<S>(
    name: String,
    output: impl Write + Send + 'static,
    format: impl Format,
) -> io::Result<(Filtered<S>, Guard)>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
{
    let (queue, guard) = writer::spawn(name, output, format)?;
    // Unfiltered, a layer would switch on the DEBUG spans, which run inside the pause.
    let filter = Targets::new().with_target("brickyard::gc", LevelFilter::INFO);
    Ok((Capture(queue).with_filter(filter), guard))
}

struct Capture(Queue);

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Capture {
    /// The collector records all of a span's fields in one call, after the restart.
    fn on_record(&self, id: &span::Id, values: &span::Record<'_>, context: Context<'_, S>) {
        if let Some(kind) = context.metadata(id).and_then(|span| Kind::named(span.name())) {
            let mut record = Record::new(kind, values.len());
            values.record(&mut record);
            self.0.push(record);
        }
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        if let Some(kind) = Kind::named(event.metadata().name()) {
            let mut record = Record::new(kind, event.fields().count());
            event.record(&mut record);
            self.0.push(record);
        }
    }
}
