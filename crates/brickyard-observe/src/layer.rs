//! Layers for `tracing-subscriber`. The reporting thread only copies a span's fields and queues them.

use std::any::{TypeId, type_name};
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::subscriber::Interest;
use tracing::{Event, Metadata, Subscriber, span};
use tracing_subscriber::filter::{Filtered, Targets};
use tracing_subscriber::layer::{Context, Identity};
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{Layer, Registry};

use crate::format::Kind;
use crate::guard::Guard;
use crate::output::{Failures, Output, Place, Record};
use crate::process::warn;

const TARGET: &str = "brickyard::gc";

/// A layer that appends JSON Lines to the file at `path`, in which `%p` is the process's id: one
/// record for each pause, background cycle, stall and slow stop. [`Report`](crate::Report) reads it,
/// even if the process was killed.
///
/// At 128 MiB, or the size in `BRICKYARD_LOG_LIMIT`, the file is renamed to `path.old`.
///
/// # Errors
/// If the file cannot be opened.
pub fn log_layer<S, P>(path: P) -> io::Result<(impl Layer<S> + Send + Sync + use<S, P>, Guard)>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    P: AsRef<Path>,
{
    Output::log(&Place::new(path.as_ref()), Failures::Returned).map(capture)
}

/// A layer that writes Chrome trace-event JSON, which Perfetto opens, to a new file at `path`, in
/// which `%p` is the process's id. An earlier trace, or one that has reached the log's limit, is
/// renamed to `path.old`.
///
/// # Errors
/// If the file cannot be created.
pub fn trace_layer<S, P>(path: P) -> io::Result<(impl Layer<S> + Send + Sync + use<S, P>, Guard)>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    P: AsRef<Path>,
{
    Output::trace(&Place::new(path.as_ref()), Failures::Returned).map(capture)
}

/// A layer that prints a line for each pause, background cycle, stall and slow thread to standard
/// error. The lines are for people, and their wording may change.
///
/// # Errors
/// None at present.
pub fn console_layer<S>() -> io::Result<(impl Layer<S> + Send + Sync, Guard)>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
{
    Output::console().map(capture)
}

fn capture<S>(output: Arc<Output>) -> (Capture<S>, Guard) {
    if STATIC_MAX_LEVEL < LevelFilter::INFO {
        warn_of_silence("a `max_level` feature of `tracing` has removed INFO from this build");
    }
    let is_known_to_filter = AtomicBool::new(false);
    (Capture { output: Arc::clone(&output), vote: None, is_known_to_filter }, Guard { output })
}

fn warn_of_silence(why: &str) {
    warn(format_args!(
        "{why}, so a Brickyard layer will see no pause; brickyard_observe::from_env needs no layer"
    ));
}

/// Picks out our spans by itself, so that it works in any subscriber.
///
/// A layer without a filter switches on every span of the program, and the `DEBUG` ones that run
/// inside a pause. So where a subscriber takes per-layer filters, one votes for our spans alone. It
/// guards nothing, because `tracing-subscriber` can apply a stale verdict to the next span.
struct Capture<S> {
    output: Arc<Output>,
    vote: Option<Filtered<Identity, Targets, S>>,
    /// Behind `reload` the subscriber cannot see the filter, and would hold all layers to its level.
    is_known_to_filter: AtomicBool,
}

/// Only a stack of layers on a plain registry does; any other subscriber panics when it is asked.
fn takes_filters<S>() -> bool {
    type_name::<S>().trim_end_matches('>').ends_with(type_name::<Registry>())
}

fn kind_of(metadata: &Metadata<'_>) -> Option<Kind> {
    Kind::of_span(metadata.name()).filter(|_| metadata.target() == TARGET)
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Capture<S> {
    /// The collector records all of a span's fields in one call, after the restart.
    fn on_record(&self, id: &span::Id, values: &span::Record<'_>, context: Context<'_, S>) {
        if let Some(kind) = context.metadata(id).and_then(kind_of) {
            let mut record = Record::new(kind, values.len());
            values.record(&mut record);
            self.output.push(Some(record));
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        self.vote.on_event(event, context);
        if let Some(kind) = kind_of(event.metadata()) {
            let mut record = Record::new(kind, event.fields().count());
            event.record(&mut record);
            self.output.push(Some(record));
        }
    }

    fn on_layer(&mut self, subscriber: &mut S) {
        if takes_filters::<S>() {
            let ours = Targets::new().with_target(TARGET, LevelFilter::INFO);
            self.vote.insert(Identity::new().with_filter(ours)).on_layer(subscriber);
        } else if subscriber.max_level_hint().is_some_and(|level| level < LevelFilter::INFO) {
            warn_of_silence("the subscriber's own filter refuses INFO");
        }
    }

    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        self.vote.register_callsite(metadata)
    }

    fn enabled(&self, metadata: &Metadata<'_>, context: Context<'_, S>) -> bool {
        self.vote.enabled(metadata, context)
    }

    fn on_new_span(&self, span: &span::Attributes<'_>, id: &span::Id, context: Context<'_, S>) {
        self.vote.on_new_span(span, id, context);
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        self.is_known_to_filter.load(Relaxed).then_some(LevelFilter::INFO)
    }

    /// This is how a subscriber asks whether a layer has a filter.
    #[allow(unsafe_code)]
    unsafe fn downcast_raw(&self, id: TypeId) -> Option<*const ()> {
        // SAFETY: the filter answers with a part of itself, which lives as long as `self`.
        let found = unsafe { self.vote.as_ref()?.downcast_raw(id) };
        found.inspect(|_| self.is_known_to_filter.store(true, Relaxed))
    }
}
