//! Keeps the scopes that one thread can reach to one collector.
//!
//! Stackful coroutines open and close scopes in any order, so they are counted.

use std::cell::Cell;

use brickyard_core::Collector;

thread_local! {
    /// How many scopes are open and not `outside`, and whose they are.
    static IN_REACH: Cell<(usize, Owner)> = const { Cell::new((0, Owner(0))) };
}

/// Tells live collectors apart.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Owner(usize);

impl Owner {
    pub(super) fn of(collector: &Collector) -> Self {
        Self(std::ptr::from_ref(collector.settings()).addr())
    }
}

/// Counts one scope as in reach, until it is dropped.
pub(super) struct InReach(());

impl InReach {
    /// Nothing, if a scope of another collector is in reach.
    pub(super) fn new(owner: Owner) -> Option<Self> {
        let (count, present) = IN_REACH.get();
        (count == 0 || present == owner).then(|| {
            IN_REACH.set((count + 1, owner));
            Self(())
        })
    }
}

impl Drop for InReach {
    fn drop(&mut self) {
        let (count, owner) = IN_REACH.get();
        IN_REACH.set((count - 1, owner));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scopes_that_end_out_of_order_still_keep_another_collector_out() {
        let [first, second] = [(); 2].map(|()| InReach::new(Owner(1)).unwrap());
        drop(first);
        assert!(InReach::new(Owner(2)).is_none());
        drop(second);
        let _other = InReach::new(Owner(2)).unwrap();
        assert!(InReach::new(Owner(1)).is_none());
    }
}
