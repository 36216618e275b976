//! The part of gen2 that partial cycles leave alone.
//!
//! Regions that stay dense and lose nothing from sweep to sweep are *settled*: they get a youth older
//! than the rest of gen2. So the ordinary barrier sets a card when one is given a reference to the rest.
//! A collection that takes such a card notes its brick in the region's `remembered` word, and a partial
//! cycle scans those bricks as roots. A brick is forgotten when a scan finds no such reference in it.
//!
//! ```text
//! the card, or else the brick:  every slot of a settled region that refers to the rest of gen2
//! ```
//!
//! Nothing in a settled region is marked, swept or allocated. A whole cycle first unsettles them all.

use super::heaps::Heaps;
use super::proof::Stopped;
use super::region::Stability;
use super::space::Space;
use crate::memory::{Address, BRICK_SHIFT, BRICK_SIZE, REGION_SIZE, RegionId, Span};
use crate::object::Scan;
use crate::tables::{CardWord, Descriptor, Youth};
use std::sync::atomic::Ordering::Relaxed;

/// The bit for an address in its region's `remembered` word.
#[inline]
pub fn brick_bit(address: Address) -> u64 {
    const { assert!(REGION_SIZE / BRICK_SIZE == 64) };
    1 << (address.offset_in_region() >> BRICK_SHIFT)
}

/// Keeps the gist of cards that a collection has taken.
pub fn remember_cards(_: Stopped, space: &Space, cards: CardWord) {
    if space.youth.of(cards.start) == Youth::SETTLED {
        let bits = |run: Span| (brick_bit(run.end - 1) << 1).wrapping_sub(brick_bit(run.start));
        let bricks = cards.runs().fold(0, |all, run| all | bits(run));
        space.region(cards.start.region()).remembered.fetch_or(bricks, Relaxed);
    }
}

/// Which regions are settled in a cycle, beside those that are already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Settle {
    /// None, and those are unsettled: the cycle is whole.
    Nothing,
    Stable,
    /// Most, whatever happens in them, so that stress and the verifier try partial cycles on any program.
    Eagerly,
}

/// Blocks and slabs have free cells to offer, and ambiguous words come to refer to objects with no barrier.
fn can_settle(space: &Space, region: RegionId, settle: Settle) -> bool {
    let info = space.region(region);
    let is_chosen = match settle {
        Settle::Nothing => false,
        Settle::Stable => info.stability() == Stability::Stable,
        Settle::Eagerly => info.stability() != Stability::New && !region.number().is_multiple_of(3),
    };
    is_chosen
        && info.scan() == Scan::Never
        && !matches!(space.map.get(region.start()), Descriptor::Block { .. } | Descriptor::Slabs)
}

/// Readies gen2 for a snapshot, and returns the bytes that are settled. The young generations are
/// empty, and there are no batches.
pub fn prepare_cycle(stopped: Stopped, heaps: &Heaps, settle: Settle) -> usize {
    let (space, mut settled) = (&heaps.space, 0);
    if settle == Settle::Nothing {
        unsettle_all(stopped, space);
    }
    for region in space.regions() {
        let (info, extent) = (space.region(region), space.extent(region));
        if space.youth.of(region.start()) == Youth::GEN2 && can_settle(space, region, settle) {
            space.youth.set(extent, Youth::SETTLED);
            extent
                .regions()
                .for_each(|part| space.region(part).remembered.store(u64::MAX, Relaxed));
        }
        if space.youth.of(region.start()) == Youth::SETTLED {
            settled += info.live();
        } else if info.stability() == Stability::New {
            info.set_stability(Stability::Watched);
        }
    }
    if settled != 0 {
        heaps
            .gaps(Youth::GEN2)
            .retain(space, |region| space.youth.of(region.start()) == Youth::GEN2);
    }
    settled
}

/// No sweep is running, unless everything is about to be swept again.
pub fn unsettle_all(_: Stopped, space: &Space) {
    for region in space.regions().filter(|region| space.youth.of(region.start()) == Youth::SETTLED)
    {
        space.region(region).set_swept_in(space.sweep_number());
        space.youth.set(space.extent(region), Youth::GEN2);
    }
}

/// The settled regions, and parts of runs, with bricks to be scanned.
pub fn remembered_regions(space: &Space) -> impl Iterator<Item = RegionId> {
    let settled = space.regions().filter(|region| space.youth.of(region.start()) == Youth::SETTLED);
    let parts = settled.flat_map(|region| space.extent(region).regions());
    parts.filter(|&part| space.region(part).remembered.load(Relaxed) != 0)
}
