//! A lock whose readers write nothing, for the safe API's cells and collections.
//!
//! The version is odd while the lock is held. A reader notes an even version, reads, and believes
//! what it read only if the version is still the same. What the lock guards must be atomics that are
//! stored with `Release` and loaded with `Acquire`: a reader that sees one of a writer's stores then
//! also sees that writer's version, or a later one.

use crate::sync::AtomicU64;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

/// How often a reader loses to a writer before it takes the lock itself.
const MOST_TRIES: usize = 8;
/// A holder that takes longer than this many spins has probably lost its core.
const SPINS: usize = 64;
/// After this many tries the holder is doing something long, such as copying a collection.
const YIELDS: usize = 128;
const NAP: Duration = Duration::from_micros(50);

/// The lock. It is never poisoned.
#[derive(Default)]
pub struct VersionLock(AtomicU64);

/// The state of a lock's data at one moment.
#[derive(Clone, Copy)]
pub struct Version<'a> {
    lock: &'a VersionLock,
    number: u64,
}

/// Holds a lock until it is dropped.
pub struct VersionGuard<'a>(Version<'a>);

impl VersionLock {
    /// Runs `look` until no writer has disturbed it, and returns what it found then.
    ///
    /// A run that is disturbed may see parts of several versions, and must survive that.
    #[inline(always)]
    pub fn read<R>(&self, mut look: impl FnMut(Version) -> R) -> R {
        // Pairs with the release in the guard's drop.
        let version = Version { lock: self, number: self.0.load(Acquire) };
        if version.number.is_multiple_of(2) {
            let found = look(version);
            if version.is_current() {
                return found;
            }
        }
        self.read_among_writers(look)
    }

    #[cold]
    #[inline(never)]
    fn read_among_writers<R>(&self, mut look: impl FnMut(Version) -> R) -> R {
        for _ in 0..MOST_TRIES {
            let version = Version { lock: self, number: self.wait_until_free() };
            let found = look(version);
            if version.is_current() {
                return found;
            }
        }
        look(self.lock().version())
    }

    /// Excludes other writers, and sends readers round again.
    #[inline(always)]
    pub fn lock(&self) -> VersionGuard<'_> {
        let mut free = self.0.load(Relaxed) & !1;
        // Pairs with the release in the guard's drop.
        while self.0.compare_exchange(free, free + 1, Acquire, Relaxed).is_err() {
            free = self.wait_until_free();
        }
        VersionGuard(Version { lock: self, number: free + 1 })
    }

    #[cold]
    fn wait_until_free(&self) -> u64 {
        let mut tries = 0;
        loop {
            // Pairs with the release in the guard's drop.
            let number = self.0.load(Acquire);
            match tries {
                _ if number.is_multiple_of(2) => return number,
                ..SPINS => std::hint::spin_loop(),
                SPINS..YIELDS => std::thread::yield_now(),
                _ => std::thread::sleep(NAP),
            }
            tries += 1;
        }
    }
}

impl Version<'_> {
    /// Whether all that has been loaded since this version was taken belongs to it.
    #[inline(always)]
    pub fn is_current(self) -> bool {
        // The acquiring loads of the data keep this one after them.
        self.lock.0.load(Relaxed) == self.number
    }
}

impl VersionGuard<'_> {
    /// A version that stays current while the lock is held.
    #[inline(always)]
    pub fn version(&self) -> Version<'_> {
        self.0
    }
}

impl Drop for VersionGuard<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.lock.0.store(self.0.number + 1, Release);
    }
}
