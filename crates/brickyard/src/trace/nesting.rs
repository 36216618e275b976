//! Keeps the walk of a rooted value within a bounded stack, and linear in the value's size.
//!
//! A type can contain itself only through an owning container, so those are where the recursion is
//! cut: what lies too deep is put off until the stack has unwound.

use std::collections::BTreeSet;

use brickyard_core::Address;

/// How much of the collecting thread's stack a walk takes, give or take one level of nesting.
const STACK_BYTES: usize = 4 << 10;

/// What one walk has yet to do, and must not do again.
pub(super) struct Nesting<Work> {
    stack_start: usize,
    put_off: Vec<Work>,
    shared: BTreeSet<Address>,
    /// Some part may change through a shared borrow, or has other owners.
    pub(super) is_restless: bool,
}

impl<Work> Nesting<Work> {
    #[inline(always)]
    pub(super) fn begin() -> Self {
        Self {
            stack_start: stack_position(),
            put_off: Vec::new(),
            shared: BTreeSet::new(),
            is_restless: false,
        }
    }

    #[inline(always)]
    pub(super) fn is_deep(&self) -> bool {
        stack_position().abs_diff(self.stack_start) > STACK_BYTES
    }

    #[cold]
    pub(super) fn put_off(&mut self, work: Work) {
        self.put_off.push(work);
    }

    pub(super) fn resume(&mut self) -> Option<Work> {
        self.put_off.pop()
    }

    pub(super) fn is_first_visit(&mut self, shared: Address) -> bool {
        self.shared.insert(shared)
    }
}

#[inline(always)]
fn stack_position() -> usize {
    let local = 0_u8;
    std::hint::black_box(&raw const local).addr()
}
