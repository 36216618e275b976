//! Allocation for its own sake: objects, and garbage.

use brickyard::{Gc, Trace};

use super::stepper::{Outcome, Stepper};
use crate::fault::Fault;

/// Garbage that the shadow never hears of.
#[derive(Trace)]
struct Litter<'gc> {
    next: Option<Gc<'gc, Litter<'gc>>>,
    depth: [usize; 12],
}

pub fn allocate(stepper: &mut Stepper) -> Outcome {
    let shape = stepper.shape();
    stepper.create(shape).map(|item| stepper.keep(item))
}

pub fn litter(stepper: &mut Stepper) -> Outcome {
    let (mut list, len) = (None, stepper.rng.usize(..64));
    for depth in 0..len {
        list = Some(stepper.cx.try_alloc(Litter { next: list, depth: [depth; 12] })?);
    }
    let depths = std::iter::successors(list, |litter| litter.next).map(|litter| litter.depth);
    if !depths.eq((0..len).rev().map(|depth| [depth; 12])) {
        return Err(Fault::new("a list changed in the entry that made it").into());
    }
    Ok(())
}
