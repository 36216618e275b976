//! The log, the trace and the console: outputs that outlast a `fork` and are completed at exit.

mod console;
mod desk;
mod log;
mod place;
mod record;
mod trace;
mod trace_file;
mod writer;

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::Duration;

pub(crate) use desk::Sink;
pub(crate) use place::Place;
pub(crate) use record::Record;
use writer::Writer;

use crate::process::{self, Inherited, PerProcess};

/// The size at which a log or trace is set aside for a new one, unless `BRICKYARD_LOG_LIMIT` is set.
const DEFAULT_LIMIT: u64 = 128 << 20;
/// How long an exit, or the end of a collector, waits for an output that is stuck.
const PATIENCE: Duration = Duration::from_secs(10);

static OUTPUTS: Inherited<Vec<Weak<Output>>> = Inherited::new();

/// Who hears of a failure to write.
#[derive(Clone, Copy)]
pub(crate) enum Failures {
    /// The caller of [`Output::close`].
    Returned,
    /// Standard error, as it happens.
    Printed,
}

pub(crate) struct Output {
    /// `None` for standard error.
    place: Option<Place>,
    role: &'static str,
    failures: Failures,
    /// Is told whether the sink is for a forked child.
    make_sink: Box<dyn Fn(bool) -> Box<dyn Sink> + Send + Sync>,
    writers: PerProcess<Arc<Writer>>,
    is_closed: AtomicBool,
}

impl Output {
    pub(crate) fn log(place: &Place, failures: Failures) -> io::Result<Arc<Self>> {
        let (own, limit) = (place.clone(), size_limit()?);
        Self::start(Some(place), "log", failures, move |_| log::Log::new(own.clone(), limit))
    }

    pub(crate) fn trace(place: &Place, failures: Failures) -> io::Result<Arc<Self>> {
        let (own, limit) = (place.clone(), size_limit()?);
        Self::start(Some(place), "trace", failures, move |is_child| {
            let place = match is_child {
                false => own.clone(),
                // An array cannot be shared, and a stream has no name to vary.
                true if own.target().is_stream => Place::new("/dev/null".as_ref()),
                true => own.for_each_process(),
            };
            trace_file::TraceFile::new(place, limit)
        })
    }

    pub(crate) fn console() -> io::Result<Arc<Self>> {
        Self::start(None, "print", Failures::Returned, |_| console::Console)
    }

    /// `role` names the thread.
    pub(crate) fn start<S: Sink + 'static>(
        place: Option<&Place>,
        role: &'static str,
        failures: Failures,
        make_sink: impl Fn(bool) -> S + Send + Sync + 'static,
    ) -> io::Result<Arc<Self>> {
        static HAS_HANDLER: AtomicBool = AtomicBool::new(false);
        let output = Arc::new(Self {
            place: place.cloned(),
            role,
            failures,
            make_sink: Box::new(move |is_child| Box::new(make_sink(is_child))),
            writers: PerProcess::new(),
            is_closed: AtomicBool::new(false),
        });
        output.writer().open().map_err(|cause| cannot_write(place, &cause))?;
        if !HAS_HANDLER.swap(true, Relaxed) {
            process::at_exit(complete_all);
        }
        let mut outputs = OUTPUTS.write();
        outputs.retain(|known| known.strong_count() != 0);
        outputs.push(Arc::downgrade(&output));
        Ok(output)
    }

    pub(crate) fn place(&self) -> Option<&Place> {
        self.place.as_ref()
    }

    fn writer(&self) -> &Arc<Writer> {
        self.writers.get_or_make(|parent| {
            let (place, failures) = (self.place.clone(), self.failures);
            let complain = move |cause: &io::Error| match failures {
                Failures::Printed => process::warn(cannot_write(place.as_ref(), cause)),
                Failures::Returned => {}
            };
            Writer::new(self.role, (self.make_sink)(parent.is_some()), Box::new(complain))
        })
    }

    /// With no record, it only sees that the thread runs in this process.
    pub(crate) fn push(&self, record: Option<Record>) {
        if !self.is_closed.load(Relaxed) {
            self.writer().push(record);
        }
    }

    /// Completes the output and ends its thread, until the next record.
    pub(crate) fn rest(&self) {
        self.writers.get().map(|writer| writer.stop(PATIENCE));
    }

    /// Returns the number of lost records, or the error if the last write failed.
    pub(crate) fn close(&self) -> io::Result<u64> {
        let was_closed = self.is_closed.swap(true, Relaxed);
        let writer = self.writers.get().filter(|_| !was_closed);
        let outcome = writer.map_or(Ok(0), |writer| writer.close(Duration::MAX));
        outcome.map_err(|cause| cannot_write(self.place(), &cause))
    }
}

/// What is reported later, as by the program's own exit handlers, is written at once.
extern "C" fn complete_all() {
    let outputs = OUTPUTS.read().clone();
    for output in outputs.iter().filter_map(Weak::upgrade).filter(|it| !it.is_closed.load(Relaxed))
    {
        let _ = output.writer().close(PATIENCE);
    }
}

fn cannot_write(place: Option<&Place>, cause: &io::Error) -> io::Error {
    let to_console =
        || io::Error::new(cause.kind(), format!("cannot write standard error: {cause}"));
    place.map_or_else(to_console, |place| place.cannot_write(cause))
}

fn size_limit() -> io::Result<u64> {
    const VARIABLE: &str = "BRICKYARD_LOG_LIMIT";
    let Some(text) = process::variable(VARIABLE) else { return Ok(DEFAULT_LIMIT) };
    let problem = match brickyard::parse_size(&text.to_string_lossy()) {
        Ok(limit @ 4096..) => return Ok(limit as u64),
        Ok(_) => format!("{text:?} is less than 4K"),
        Err(problem) => problem.to_string(),
    };
    Err(io::Error::new(io::ErrorKind::InvalidInput, format!("{VARIABLE}: {problem}")))
}
