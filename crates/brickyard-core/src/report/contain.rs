//! Keeps a panic in the embedder's code from unwinding through the collector.

use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};

use tracing::Span;

/// Runs foreign code and swallows its panic, which the panic hook has already reported.
pub(crate) fn contain<R>(call: impl FnOnce() -> R) -> Option<R> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(result) => Some(result),
        Err(payload) => {
            // The payload's destructor is foreign code too.
            if let Err(second) = catch_unwind(AssertUnwindSafe(|| drop(payload))) {
                std::mem::forget(second);
            }
            None
        }
    }
}

/// A span whose every call into the subscriber is contained on its own: closing a span while
/// unwinding from another such call could panic again, and that would abort.
pub(super) struct ContainedSpan(Span);

impl ContainedSpan {
    pub(super) fn new(make: impl FnOnce() -> Span) -> Self {
        Self(contain(make).unwrap_or_else(Span::none))
    }

    pub(super) fn span(&self) -> &Span {
        &self.0
    }

    /// Does nothing when no subscriber wants the span.
    pub(super) fn if_enabled(&self, call: impl FnOnce(&Span)) {
        if !self.0.is_disabled() {
            contain(|| call(&self.0));
        }
    }

    pub(super) fn enter(self) -> EnteredSpan {
        contain(|| self.0.with_subscriber(|(id, subscriber)| subscriber.enter(id)));
        EnteredSpan { inner: self, same_thread: PhantomData }
    }
}

impl Drop for ContainedSpan {
    fn drop(&mut self) {
        let span = std::mem::replace(&mut self.0, Span::none());
        contain(|| drop(span));
    }
}

/// A [`ContainedSpan`] that is this thread's current span until it is dropped.
pub(super) struct EnteredSpan {
    pub(super) inner: ContainedSpan,
    same_thread: PhantomData<*const ()>,
}

impl Drop for EnteredSpan {
    fn drop(&mut self) {
        contain(|| self.inner.0.with_subscriber(|(id, subscriber)| subscriber.exit(id)));
    }
}
