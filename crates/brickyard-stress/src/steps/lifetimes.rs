//! What keeps objects alive, and what they hold outside the heap.

use std::sync::Arc;

use super::finalizers::add_finalizer;
use super::stepper::{Outcome, Stepper};
use crate::kept::Kept;
use crate::link::Link;
use crate::lock::lock;
use crate::roots::Pin;
use crate::tally::Count;

/// More than fit in one of the collector's chunks.
const MOST_HANDLES: usize = 100;
const MOST_PINS: usize = 4;

/// Makes, changes or drops a handle.
pub fn handle(stepper: &mut Stepper) -> Outcome {
    let (index, item) = (stepper.rng.usize(..MOST_HANDLES), stepper.any_value());
    let Some(kept) = stepper.handles.get_mut(index) else {
        stepper.handles.push(Kept::new(stepper.cx, item));
        return Ok(());
    };
    let old = kept.get(stepper.cx)?;
    if stepper.rng.bool() {
        kept.set(stepper.cx, item);
    } else {
        stepper.handles.swap_remove(index);
    }
    stepper.keep(old);
    Ok(())
}

pub fn pin(stepper: &mut Stepper) -> Outcome {
    let index = stepper.rng.usize(..MOST_PINS);
    if index < stepper.pins.len() {
        let old = stepper.pins.swap_remove(index).get(stepper.cx)?;
        stepper.keep(old);
        return Ok(());
    }
    let item = stepper.object(|_| true)?;
    let pin = Pin::new(stepper.cx, item, stepper.round.uses_fixed)?;
    if pin.is_in_place() {
        stepper.world.footprint.hold(item.address());
        stepper.world.tally.bump(Count::Pins);
    }
    if stepper.one_in(4) {
        add_finalizer(stepper, item, Arc::downgrade(&pin.token), Link::NULL)?;
    }
    stepper.pins.push(pin);
    Ok(())
}

/// Sends a handle to another thread, or clones one that was sent.
pub fn mail(stepper: &mut Stepper) -> Outcome {
    if stepper.rng.bool() {
        stepper.world.post(Kept::new(stepper.cx, stepper.any_value()));
        return Ok(());
    }
    let kept = stepper.rng.choice(lock(&stepper.world.mailbox).iter()).cloned();
    kept.into_iter().try_for_each(|kept| Ok(kept.get(stepper.cx).map(|item| stepper.keep(item))?))
}

pub fn declare_external(stepper: &mut Stepper) -> Outcome {
    let most = if stepper.one_in(50) { 64 << 20 } else { 4096 };
    let (item, bytes) = (stepper.object(|_| true)?, stepper.rng.usize(..most));
    stepper.world.open(item)?.node().external += bytes;
    stepper.cx.declare_external(item.value.as_gc().expect("it is an object"), bytes);
    Ok(())
}
