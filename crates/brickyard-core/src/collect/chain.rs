//! Planning a chain: regions that one worker compacts together, for one generation.
//!
//! Plugs go into the generation's listed gaps while there are any, and otherwise slide towards the
//! start of the chain. Sliding needs no free memory, so a compaction cannot fail, and it writes to
//! memory that is warm. Regions with pinned objects come last, and are never slid into.

use super::fate::Survivor;
use super::plug_tree::{self, Plug};
use crate::heap::{GapList, Space};
use crate::memory::{RegionId, Span};
use crate::object::{Object, objects_in};
use crate::tables::Youth;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// How many gaps are given up for one object before it slides instead.
const GAP_TRIES: usize = 3;
/// A gap this large is not given up for an object that is several times larger.
const WORTH_KEEPING: usize = 512;

pub struct Source {
    pub survivor: Survivor,
    /// The generation of its pinned plugs.
    pub stays_in: Youth,
    pub plugs: Range<usize>,
}

#[derive(Default)]
pub struct Chain {
    pub sources: Vec<Source>,
    pub plugs: Vec<Plug>,
    /// How many of the sources, from the first, have been slid into.
    pub reused: usize,
    /// For each region that was slid into or newly taken, the part that is left over.
    pub tails: Vec<(RegionId, Span)>,
    /// The region whose gaps were being filled, and what is left of the last.
    pub open_gap: Option<(RegionId, Span)>,
}

impl Space {
    pub(super) fn gaps_of(&self, youth: Youth) -> &GapList {
        if youth == Youth::GEN1 { &self.gen1_gaps } else { &self.gen2_gaps }
    }
}

/// How many bytes of whole objects, from the start of `plug`, fit in `room`.
unsafe fn fitting(plug: Span, room: usize) -> usize {
    if plug.len() <= room {
        return plug.len();
    }
    // SAFETY: the caller's promise that the plug is made of objects.
    let ends = unsafe { objects_in(plug) }.map(|(object, size)| object.start() + size - plug.start);
    ends.take_while(|&end| end <= room).last().unwrap_or(0)
}

struct Planner<'a> {
    space: &'a Space,
    chain: &'a mut Chain,
    target: Youth,
    /// The source whose plugs are being placed.
    current: usize,
    gaps_left: bool,
}

/// Gives every plug of chain number `number` its address, and builds the trees.
///
/// # Safety
/// The world is stopped, marking is complete, and nothing has moved yet.
pub unsafe fn plan(space: &Space, chain: &mut Chain, number: usize, target: Youth) {
    let mut planner = Planner { space, chain, target, current: 0, gaps_left: true };
    for index in 0..planner.chain.sources.len() {
        planner.current = index;
        let survivor = &planner.chain.sources[index].survivor;
        let (region, first) = (survivor.region, planner.chain.plugs.len());
        let mut pins = survivor.pins.clone().into_iter().peekable();
        for mut run in space.marks.runs(region.span()) {
            while let Some(pin) = pins.next_if(|pin| pin.start < run.end) {
                // SAFETY: the caller's promise.
                unsafe { planner.place(Span::new(run.start, pin.start)) };
                planner.chain.plugs.push(Plug::new(pin, pin.start));
                run.start = pin.end;
            }
            // SAFETY: the caller's promise.
            unsafe { planner.place(run) };
        }
        planner.chain.sources[index].plugs = first..planner.chain.plugs.len();
        plug_tree::build(&space.bricks, region, &mut planner.chain.plugs[first..]);
        space.region(region).plan.store((number as u64 + 1) << 32 | first as u64, Relaxed);
    }
}

impl Planner<'_> {
    /// Places the objects of `plug`, splitting it between them where it does not fit.
    #[inline]
    unsafe fn place(&mut self, mut plug: Span) {
        while !plug.is_empty() {
            // SAFETY: the promise to `plan`.
            let to = unsafe {
                match self.in_gap(plug) {
                    Some(to) => to,
                    None if self.gaps_left => {
                        self.by_sliding(Object::starting_at(plug.start).span())
                    }
                    None => self.by_sliding(plug),
                }
            };
            self.chain.plugs.push(Plug::new(plug.take_front(to.len()), to.start));
        }
    }

    #[inline]
    unsafe fn in_gap(&mut self, plug: Span) -> Option<Span> {
        for tries in 0.. {
            if let Some((region, gap)) = &mut self.chain.open_gap {
                // SAFETY: the promise to `plan`.
                let bytes = unsafe { fitting(plug, gap.len()) };
                if bytes != 0 {
                    let live = &self.space.region(*region).live;
                    live.store(live.load(Relaxed) + bytes, Relaxed);
                    return Some(gap.take_front(bytes));
                }
                // SAFETY: as above.
                let far_too_large =
                    || unsafe { Object::starting_at(plug.start).size() } > 4 * WORTH_KEEPING;
                if tries == GAP_TRIES || gap.len() >= WORTH_KEEPING && far_too_large() {
                    break;
                }
            }
            if !self.gaps_left {
                break;
            }
            self.next_gap();
        }
        None
    }

    fn next_gap(&mut self) {
        let (space, list) = (self.space, self.space.gaps_of(self.target));
        let same_region = self.chain.open_gap.take().and_then(|(region, rest)| {
            // SAFETY: it is the end of a listed gap, in a region that we have charge of.
            unsafe { space.fill(rest) };
            Some((region, space.pop_gap(region)?))
        });
        self.chain.open_gap = same_region
            .or_else(|| list.pop(space).and_then(|region| Some((region, space.pop_gap(region)?))));
        self.gaps_left = self.chain.open_gap.is_some();
    }

    /// If there is no region to slide into, the plug stays where it is.
    #[inline]
    unsafe fn by_sliding(&mut self, plug: Span) -> Span {
        loop {
            if let Some((_, tail)) = self.chain.tails.last_mut() {
                // SAFETY: the promise to `plan`.
                let bytes = unsafe { fitting(plug, tail.len()) };
                if bytes != 0 {
                    return tail.take_front(bytes);
                }
            }
            let next = self.chain.sources[..=self.current].get(self.chain.reused);
            let region = match next.filter(|source| source.survivor.pins.is_empty()) {
                Some(source) => {
                    self.chain.reused += 1;
                    source.survivor.region
                }
                None => match self
                    .space
                    .open_moving_region(self.space.heap_index(plug.start), self.target)
                {
                    Ok(region) => region,
                    Err(_) => return plug,
                },
            };
            self.chain.tails.push((region, region.span()));
        }
    }
}
