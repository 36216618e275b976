//! Checks that hold between collections: the heap can be walked, bricks are true, references land
//! on objects, and the card invariant holds.

use super::object_set::ObjectSet;
use crate::collect::Batches;
use crate::heap::{Space, Walk, settled};
use crate::memory::{Address, BRICK_SIZE, REGION_SIZE, RegionId, Span, WORD};
use crate::mutator::RootSet;
use crate::object::Object;
use crate::tables::{BrickEntry, CARD_SIZE, Descriptor, Plane, Youth};
use std::sync::atomic::Ordering::Relaxed;

/// What freed memory is filled with, as far as a header shows it.
const POISONED_LAYOUT: usize = 0xDBDB_DBDB_DB00;

/// While `marking`, the lists of the batches are still incomplete.
pub fn check_heap(walk: Walk, batches: &Batches, roots: &RootSet, marking: bool) {
    let space = walk.space;
    let mut objects = ObjectSet::default();
    // SAFETY: each region is shown to be walkable before it is walked.
    unsafe {
        for region in space.regions() {
            assert!(
                space.youth.of(region.start()) != Youth::NONE,
                "{region:?} is in use but in no generation"
            );
            assert!(!space.region(region).is_compacting(), "{region:?} still has a plan");
            assert!(space.region(region).route().is_none(), "{region:?} still has a route");
            assert!(space.marks.marked_bytes(region.span()) == 0, "{region:?} has marks left over");
            assert!(
                marking || !space.pending.has_any(region),
                "{region:?} has objects left pending"
            );
            let is_settled = space.youth.of(region.start()) == Youth::SETTLED;
            assert!(
                !is_settled || space.background_marks.marked_bytes(region.span()) == 0,
                "{region:?} is settled, but has background marks"
            );
            match space.map.get(region.start()) {
                Descriptor::Moving => check_moving_region(space, region),
                Descriptor::Slabs => check_slabs(walk, region),
                _ => assert!(
                    space.slabs.over(region.span()).next().is_none(),
                    "{region:?} has slabs"
                ),
            }
            walk.objects_of(region, |object| _ = objects.insert(object));
        }
        for root in roots.iter() {
            assert!(
                objects.contains(root.target),
                "a {:?} root refers to {:?}, which is no object",
                root.kind,
                root.target
            );
        }
        let listed = batches.listed();
        let is_remembered = |at: Address| {
            space.youth.of(at) == Youth::SETTLED
                && space.region(at.region()).remembered.load(Relaxed) & settled::brick_bit(at) != 0
        };
        let check_slots = |holder: Object| {
            holder.for_each_slot(|slot| {
                let (word, at) = (slot.load(), slot.address());
                if word.is_immediate() || !space.span.contains(word.address()) {
                    return;
                }
                let target = space.youth_of(word);
                let fault = if !objects.contains(Object::referred_to_by(word)) {
                    "which is no object"
                } else if target <= space.youth.of(at) || target == Youth::GEN2 && is_remembered(at) {
                    return;
                } else if space.cards.is_set(Plane::for_target(target), at) {
                    if space.cards.is_bundle_set(Plane::for_target(target), at) {
                        return;
                    }
                    "which is younger, but the bundle over its card is clear"
                } else if target.batch().is_some_and(|batch| marking || listed(batch, at.align_down(CARD_SIZE))) {
                    return;
                } else {
                    "which is younger, but its card is clear"
                };
                let (name, own) = (holder.layout().name(), space.youth.of(at));
                panic!("slot {at:?} of {name} {holder:?} ({own:?}) refers to {:?} ({target:?}), {fault}", word.address());
            });
        };
        let has_headers = |region: &RegionId| space.map.get(region.start()) != Descriptor::Slabs;
        space.regions().filter(has_headers).for_each(|region| walk.objects_of(region, check_slots));
    }
}

/// Walking a slab and looking its addresses up must agree, with each other and with the region's count.
fn check_slabs(walk: Walk, region: RegionId) {
    let (info, mut bytes) = (walk.space.region(region), 0);
    for slab in walk.space.slabs.over(region.span()) {
        assert_eq!(
            slab.scan(),
            info.scan(),
            "the slab at {:?} is scanned unlike its region",
            slab.start
        );
        let (cells, size, mut walked) = (slab.cells(), slab.cell_size(), Vec::new());
        slab.for_each_cell(cells, |index| slab.object_bits(index), |cell| walked.push(cell));
        let lasts = (cells.start.get() + size - 1..cells.end.get()).step_by(size);
        let found = lasts.filter_map(|last| walk.object_at(Address::new(last)));
        assert!(
            found.eq(walked.iter().copied()),
            "lookups in the slab at {:?} are wrong",
            slab.start
        );
        bytes += walked.len() * size;
    }
    assert_eq!(bytes, info.live(), "{region:?} miscounts its objects");
}

fn check_moving_region(space: &Space, region: RegionId) {
    let bricks = &space.heaps[space.heap_index(region.start())].bricks;
    // For each brick, the first object that starts in it, or else the start of the one that covers it.
    let mut expected = Vec::with_capacity(REGION_SIZE / BRICK_SIZE);
    let (mut at, mut fillers) = (region.start(), Vec::new());
    while at < region.span().end {
        let object = Object::starting_at(at);
        // SAFETY: the header is in the region, and is not followed if it is zero or poison.
        let span = unsafe {
            let layout = object.layout_address().get();
            assert!(
                layout != 0 && layout != POISONED_LAYOUT,
                "{region:?} cannot be walked: no header at {at:?}"
            );
            fillers.extend(object.is_filler().then(|| object.span()));
            Span::sized(at, object.size())
        };
        let fits =
            span.len() >= WORD && span.len().is_multiple_of(WORD) && span.end <= region.span().end;
        assert!(fits, "{region:?} cannot be walked: {object:?} claims {} bytes", span.len());
        while region.start() + expected.len() * BRICK_SIZE < span.end {
            let brick = region.start() + expected.len() * BRICK_SIZE;
            expected.push(match span {
                _ if span.start == brick => BrickEntry::Here(0),
                _ if span.end < brick + BRICK_SIZE => BrickEntry::Here((span.end - brick) as u16),
                _ => BrickEntry::Back(
                    ((brick - span.start.align_down(BRICK_SIZE)) / BRICK_SIZE) as u16,
                ),
            });
        }
        if space.youth.of(at) != Youth::GEN0 {
            for card in
                (at.align_up(CARD_SIZE).get()..span.end.get()).step_by(CARD_SIZE).map(Address::new)
            {
                let start = space.card_starts.get(card);
                assert!(
                    start.is_none_or(|start| start == at),
                    "the card at {card:?} starts in {object:?}, not at {start:?}"
                );
            }
        }
        at = span.end;
    }
    space.check_gaps(region, &fillers).unwrap_or_else(|fault| panic!("in {region:?}, {fault}"));
    for (index, expected) in expected.into_iter().enumerate() {
        let brick = region.start() + index * BRICK_SIZE;
        assert_eq!(
            bricks.entry(brick),
            expected,
            "the entry of the brick at {brick:?} is not true"
        );
    }
}
