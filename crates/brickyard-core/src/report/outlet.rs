//! Where one collector's reports go: to its observer, and to the right `tracing` subscriber.
//!
//! A subscriber may be scoped to some of the embedder's threads, and ours are never among them. So
//! ours borrow the subscriber of the thread that built the collector or last ran a pause.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use tracing::dispatcher::{self, DefaultGuard, WeakDispatch};
use tracing::level_filters::LevelFilter;
use tracing::subscriber::NoSubscriber;
use tracing::{Level, Span};

use super::contain::{ContainedSpan, contain};
use super::observer::Observer;

pub(super) struct Outlet {
    /// Tells apart the collectors of a process.
    pub(super) collector: u64,
    /// The zero of the collector's clock.
    pub(super) start: Instant,
    pub(super) observer: OnceLock<Arc<dyn Observer>>,
    /// Weak, so that it ends with its scope.
    subscriber: Mutex<Option<WeakDispatch>>,
}

/// Keeps a borrowed subscriber as this thread's own.
pub(super) struct Borrowed(Option<DefaultGuard>);

impl Outlet {
    pub(super) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        let outlet = Self {
            collector: NEXT.fetch_add(1, Ordering::Relaxed),
            start: Instant::now(),
            observer: OnceLock::new(),
            subscriber: Mutex::default(),
        };
        outlet.share_subscriber();
        outlet
    }

    pub(super) fn tell(&self, news: impl FnOnce(&dyn Observer)) {
        if let Some(observer) = self.observer.get() {
            contain(|| news(&**observer));
        }
    }

    /// On one of our threads, borrows the embedder's subscriber; on any other, offers its own.
    pub(super) fn share_subscriber(&self) -> Borrowed {
        if LevelFilter::current() == LevelFilter::OFF {
            return Borrowed(None);
        }
        if std::thread::current().name().is_some_and(|name| name.starts_with("brickyard")) {
            let offered = self.lock().as_ref().and_then(WeakDispatch::upgrade);
            return Borrowed(offered.as_ref().map(dispatcher::set_default));
        }
        if has_subscriber() {
            let own = dispatcher::get_default(dispatcher::Dispatch::downgrade);
            *self.lock() = Some(own);
        }
        Borrowed(None)
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Option<WeakDispatch>> {
        self.subscriber.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Borrowed {
    fn drop(&mut self) {
        // It may have the last hold on the subscriber.
        let guard = self.0.take();
        contain(|| drop(guard));
    }
}

fn has_subscriber() -> bool {
    contain(|| dispatcher::get_default(|current| !current.is::<NoSubscriber>())).unwrap_or(false)
}

/// A thread with no subscriber stays away from the span's macro. There `tracing` could remember that
/// nobody wants the span, though another thread does, and its `log` feature would print it empty.
pub(super) fn open_span(level: Level, open: impl FnOnce() -> Span) -> ContainedSpan {
    let may_be_wanted = level <= LevelFilter::current() && has_subscriber();
    ContainedSpan::new(|| if may_be_wanted { open() } else { Span::none() })
}
