//! What keeps objects alive, and what happens when they die.

use std::sync::{Arc, Weak};

use brickyard::{Cx, Value};

use super::{Outcome, Stepper};
use crate::stress::check::{Fault, confirm};
use crate::stress::link::{Item, Link};
use crate::stress::roots::{Kept, Pin};
use crate::stress::tally::Count;
use crate::stress::world::{World, lock};

/// More than fit in one of the collector's chunks.
const MOST_HANDLES: usize = 100;
const MOST_PINS: usize = 4;

impl<'gc> Stepper<'_, 'gc> {
    /// Makes, changes or drops a handle.
    pub(super) fn handle(&mut self) -> Outcome {
        let (index, item) = (self.rng.usize(..MOST_HANDLES), self.any_value());
        let Some(kept) = self.handles.get_mut(index) else {
            self.handles.push(Kept::new(self.cx, item));
            return Ok(());
        };
        let old = kept.get(self.cx)?;
        if self.rng.bool() {
            kept.set(self.cx, item);
        } else {
            self.handles.swap_remove(index);
        }
        self.keep(old);
        Ok(())
    }

    pub(super) fn pin(&mut self) -> Outcome {
        let index = self.rng.usize(..MOST_PINS);
        if index < self.pins.len() {
            let old = self.pins.swap_remove(index).get(self.cx)?;
            self.keep(old);
            return Ok(());
        }
        let item = self.object(|_| true)?;
        let pin = Pin::new(self.cx, item, self.round.uses_fixed)?;
        if pin.is_in_place() {
            self.world.footprint.hold(item.address());
            self.world.tally.bump(Count::Pins);
        }
        if self.one_in(4) {
            self.add_finalizer(item, Arc::downgrade(&pin.token))?;
        }
        self.pins.push(pin);
        Ok(())
    }

    /// Sends a handle to another thread, or clones one that was sent.
    pub(super) fn mail(&mut self) -> Outcome {
        if self.rng.bool() {
            self.world.post(Kept::new(self.cx, self.any_value()));
            return Ok(());
        }
        let kept = self.rng.choice(lock(&self.world.mailbox).iter()).cloned();
        kept.into_iter().try_for_each(|kept| Ok(kept.get(self.cx).map(|item| self.keep(item))?))
    }

    pub(super) fn finalize(&mut self) -> Outcome {
        let item = self.object(|_| true)?;
        self.add_finalizer(item, Weak::new())
    }

    /// The finalizer must not run while `token` is alive.
    fn add_finalizer(&mut self, item: Item<'gc>, token: Weak<()>) -> Outcome {
        let (world, link, resurrects) = (self.world, item.tagged(0).link, self.one_in(3));
        world.open(item)?.node().finalizers += 1;
        self.cx.add_finalizer(
            item.value.as_gc().expect("it is an object"),
            move |mutator, root| {
                let _running = world.quiet.read();
                let outcome = match token.upgrade() {
                    Some(_) => {
                        Err(Fault::new(format_args!("{link} was finalized while it was rooted")))
                    }
                    None => mutator
                        .enter(|cx| finalize(world, cx, root.get(cx).into(), link, resurrects)),
                };
                outcome.unwrap_or_else(|fault| world.fail(fault));
            },
        );
        Ok(())
    }

    pub(super) fn declare_external(&mut self) -> Outcome {
        let most = if self.one_in(50) { 64 << 20 } else { 4096 };
        let (item, bytes) = (self.object(|_| true)?, self.rng.usize(..most));
        self.world.open(item)?.node().external += bytes;
        self.cx.declare_external(item.value.as_gc().expect("it is an object"), bytes);
        Ok(())
    }
}

/// The object and its neighbours must be intact.
fn finalize<'gc>(
    world: &'static World,
    cx: Cx<'gc>,
    value: Value<'gc>,
    link: Link,
    resurrects: bool,
) -> Result<(), Fault> {
    let item = confirm(value, link, "a finalizer's root")?;
    let mut object = world.open(item)?;
    let left = object.node().finalizers.checked_sub(1);
    object.node().finalizers = left.ok_or_else(|| object.fault("it was finalized too often"))?;
    object.compare(cx, drop)?;
    if resurrects {
        world.post(Kept::new(cx, item));
        world.tally.bump(Count::Resurrected);
    }
    world.tally.bump(Count::Finalized);
    Ok(())
}
