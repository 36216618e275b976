//! Who holds a collector: the embedder, whose last handle ends it, and finalizers, which borrow it.
//!
//! A running finalizer needs a whole collector, but must not be the one to end it, or the embedder's
//! last drop would return while values are still alive. So that drop waits for the loans, and no new
//! one is made. A finalizer may give its handle away; the loan then turns into a claim like any other.

use crate::sync::{Condvar, Mutex, lock, wait};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

struct Counts {
    claims: usize,
    loans: usize,
}

/// Once there are neither claims nor loans, there never are again.
pub struct Holders {
    counts: Mutex<Counts>,
    /// Follows the count, under its lock, for those who ask before each finalizer.
    is_claimed: AtomicBool,
    loan_ended: Condvar,
}

impl Holders {
    pub fn with_one_claim() -> Self {
        Self {
            counts: Mutex::new(Counts { claims: 1, loans: 0 }),
            is_claimed: AtomicBool::new(true),
            loan_ended: Condvar::new(),
        }
    }

    pub fn is_claimed(&self) -> bool {
        self.is_claimed.load(Relaxed)
    }

    /// Adds a claim, unless there is none.
    pub fn claim(&self) -> bool {
        let counts = &mut *lock(&self.counts);
        counts.claims += usize::from(counts.claims != 0);
        counts.claims != 0
    }

    /// Gives a claim up, and says whether it was the last.
    pub fn release(&self) -> bool {
        let counts = &mut *lock(&self.counts);
        counts.claims -= 1;
        self.is_claimed.store(counts.claims != 0, Relaxed);
        counts.claims == 0
    }

    /// Adds a loan, unless there is no claim.
    pub fn lend(&self) -> bool {
        let counts = &mut *lock(&self.counts);
        counts.loans += usize::from(counts.claims != 0);
        counts.claims != 0
    }

    /// `becomes_claim` runs under the lock, so the claim cannot be released before it is counted.
    pub fn end_loan(&self, becomes_claim: impl FnOnce() -> bool) {
        let counts = &mut *lock(&self.counts);
        // A finalizer that forks has been written off in the child.
        counts.loans = counts.loans.saturating_sub(1);
        counts.claims += usize::from(becomes_claim());
        self.is_claimed.store(counts.claims != 0, Relaxed);
        self.loan_ended.notify_all();
    }

    /// Waits until nobody holds the collector, or a loan has become a claim. Says whether nobody does.
    pub fn wait_until_free(&self) -> bool {
        let mut counts = lock(&self.counts);
        while counts.claims == 0 && counts.loans != 0 {
            counts = wait(&self.loan_ended, counts);
        }
        counts.claims == 0
    }

    /// Takes the lock, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.counts)
    }

    /// In a forked child the loans never end, and their handles may have been given away.
    pub fn write_off_loans(&self) {
        let counts = &mut *lock(&self.counts);
        counts.claims += std::mem::take(&mut counts.loans);
        self.is_claimed.store(counts.claims != 0, Relaxed);
    }
}
