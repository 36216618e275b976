//! The one rule by which a collection keeps the card invariant.
//!
//! A collection takes every card that it scans. Once each region has its new generation and each
//! object its new address, it applies this rule to every slot that it found under those cards and to
//! every slot by which a survivor leaves its region. So a card comes back exactly if it is needed
//! *after* the promotions, whether the reference was old or was made by promoting its holder,
//! demoting its target or moving either.

use crate::memory::Address;
use crate::tables::{CardTable, Plane, Youth, YouthTable};

/// Sets the card over `slot` if `target` is younger. If the target is in a defragmentation batch,
/// returns the batch's number instead, for the slot to be listed with it.
#[inline(always)]
#[must_use]
pub fn remember(
    youth: &YouthTable,
    cards: &CardTable,
    slot: Address,
    target: Address,
) -> Option<usize> {
    let target = youth.of(target);
    if target <= Youth::GEN2 || target <= youth.of(slot) {
        return None;
    }
    let batch = target.batch();
    if batch.is_none() {
        cards.set(Plane::for_target(target), slot);
    }
    batch
}
