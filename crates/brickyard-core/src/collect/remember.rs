//! The one rule by which a collection keeps the card invariant.
//!
//! A collection takes every card that it scans. Once the new generations of a slot and its target are
//! settled, it applies this rule to every slot that it found under those cards and to every slot by
//! which a survivor leaves its region. So a card comes back exactly if it is needed *after* the
//! promotions, whether the reference was old or was made by promoting its holder, demoting its target
//! or moving either.

use crate::memory::Address;
use crate::tables::{CardTable, Plane, Youth, YouthTable};

/// Sets the card over `slot` if `target` is younger than its `holder`. If the target is in a
/// defragmentation batch, returns the batch's number instead, for the slot to be listed with it.
#[inline(always)]
#[must_use]
pub fn remember_young(
    cards: &CardTable,
    slot: Address,
    holder: Youth,
    target: Youth,
) -> Option<usize> {
    if target <= holder {
        return None;
    }
    let batch = target.batch();
    if batch.is_none() {
        cards.set(Plane::for_target(target), slot);
    }
    batch
}

/// The same, once the table has every region's new generation.
#[inline(always)]
#[must_use]
pub fn remember(
    youth: &YouthTable,
    cards: &CardTable,
    slot: Address,
    target: Address,
) -> Option<usize> {
    let target = Some(youth.of(target)).filter(|&target| target > Youth::GEN2)?;
    remember_young(cards, slot, youth.of(slot), target)
}
