//! Giving slots their targets' new addresses, and the cards that they need afterwards.

use super::batches::{Batches, Listing};
use super::chain::Chain;
use super::plug_tree::{self, Plug};
use super::remember::remember;
use crate::heap::{Space, Walk};
use crate::memory::{Address, RegionId};
use crate::object::{Object, Slot, Word};
use crate::tables::{Descriptor, Youth};
use std::sync::atomic::Ordering::Relaxed;

/// One worker's view of the finished plan. It reads only side tables, so it works while plugs move.
pub struct Relocator<'a> {
    space: &'a Space,
    chains: &'a [(Youth, Chain)],
    batches: &'a Batches,
    listing: Listing,
    /// Neighbouring slots tend to have neighbouring targets.
    last: Plug,
}

impl<'a> Relocator<'a> {
    pub fn new(space: &'a Space, chains: &'a [(Youth, Chain)], batches: &'a Batches) -> Self {
        Self {
            space,
            chains,
            batches,
            listing: Listing::default(),
            last: Plug::new(Default::default(), Address::default()),
        }
    }

    /// Where an address inside a marked object goes; any address outside the heap stays.
    #[inline(always)]
    pub fn address(&mut self, address: Address) -> Address {
        if !self.last.source().contains(address) {
            if !self.space.span.contains(address) {
                return address;
            }
            let plan = self.space.region(address.region()).plan.load(Relaxed);
            if plan == 0 {
                return address;
            }
            let plugs = &self.chains[(plan >> 32) as usize - 1].1.plugs[plan as u32 as usize..];
            self.last = *plug_tree::find(&self.space.bricks, plugs, address);
        }
        self.last.carry(address)
    }

    pub fn object(&mut self, object: Object) -> Object {
        Object::referred_to_by(self.address(object.address()).into())
    }

    /// Updates a precise slot that is at its final address. `own` is the plug that it came with.
    ///
    /// # Safety
    /// The slot is in a live object, and is updated once in this collection.
    #[inline(always)]
    pub unsafe fn update(&mut self, slot: Slot, own: Option<&Plug>) {
        // SAFETY: the caller's promise.
        let word = unsafe { slot.load() };
        if word.is_immediate() || word == Word::NULL {
            return;
        }
        if let Some(own) = own.filter(|own| own.source().contains(word.address())) {
            // SAFETY: it was just read, and the world is stopped.
            return unsafe { slot.store(own.carry(word.address()).into()) };
        }
        let target = self.address(word.address());
        if target != word.address() {
            // SAFETY: it was just read, and the world is stopped.
            unsafe { slot.store(target.into()) };
        }
        self.remember(slot, target);
    }

    /// Updates every slot in a region whose objects do not move.
    ///
    /// # Safety
    /// The region has been swept, and none of its slots is updated otherwise in this collection.
    pub unsafe fn update_region(&mut self, walk: Walk, region: RegionId) {
        if self.space.map.get(region.start()) == Descriptor::Slabs {
            return;
        }
        // SAFETY: the walk gives only objects, and after the sweep only live ones.
        walk.objects_over(region.span(), |object| unsafe {
            match object.span() {
                span if span.start.region() == (span.end - 1).region() => {
                    object.for_each_slot(|slot| self.update(slot, None));
                }
                _ => object.for_each_slot_in(object.whole_items(region.span()), |slot| {
                    self.update(slot, None)
                }),
            }
        });
    }

    #[inline(always)]
    pub fn remember(&mut self, slot: Slot, target: Address) {
        if let Some(batch) = remember(&self.space.youth, &self.space.cards, slot.address(), target)
        {
            self.listing.add(self.batches, batch, slot.address());
        }
    }
}

impl Drop for Relocator<'_> {
    fn drop(&mut self) {
        self.listing.hand_in(self.batches);
    }
}
