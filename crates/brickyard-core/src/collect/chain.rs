//! Planning a chain: regions that one worker compacts together, for one generation.
//!
//! Plugs go into the generation's listed gaps while there are any, and otherwise slide towards the
//! start of the chain. Sliding needs no free memory, so a compaction cannot fail, and it writes to
//! memory that is warm. Regions with pinned objects come last, and are never slid into.

use super::fate::Survivor;
use super::plug_tree::{self, Plug};
use crate::heap::{GapOrder, Heaps, OpenGaps, Stopped};
use crate::memory::{RegionId, Span};
use crate::object::{Object, objects_in};
use crate::tables::Youth;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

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
}

/// It is given only plugs, which are made of objects that have not moved yet.
struct Planner<'a> {
    heaps: &'a Heaps,
    chain: &'a mut Chain,
    target: Youth,
    gaps: OpenGaps,
    /// The source whose plugs are being placed.
    current: usize,
}

/// Gives every plug of chain number `number` its address, and builds the trees.
///
/// # Safety
/// Marking is complete, and nothing has moved yet.
pub unsafe fn plan(_: Stopped, heaps: &Heaps, chain: &mut Chain, number: usize, target: Youth) {
    let space = &heaps.space;
    chain
        .plugs
        .reserve(chain.sources.iter().map(|source| source.survivor.plugs).sum::<usize>() * 4 / 3);
    let mut planner = Planner { heaps, chain, target, gaps: OpenGaps::default(), current: 0 };
    for index in 0..planner.chain.sources.len() {
        planner.current = index;
        let survivor = &planner.chain.sources[index].survivor;
        let (region, first) = (survivor.region, planner.chain.plugs.len());
        let mut pins = survivor.pins.clone().into_iter().peekable();
        for mut run in space.marks.runs(region.span()) {
            while let Some(pin) = pins.next_if(|pin| pin.start < run.end) {
                planner.place(Span::new(run.start, pin.start));
                planner.chain.plugs.push(Plug::new(pin, pin.start));
                run.start = pin.end;
            }
            planner.place(run);
        }
        planner.chain.sources[index].plugs = first..planner.chain.plugs.len();
        plug_tree::build(&space.bricks, region, &mut planner.chain.plugs[first..]);
        space.region(region).plan.store((number as u64 + 1) << 32 | first as u64, Relaxed);
    }
    // The generation grows by all that moves, once it has.
    planner.gaps.close(space, heaps.gaps(target));
}

/// How many bytes of whole objects, from the start of `plug`, fit in `room`.
///
/// # Safety
/// The plug is made of objects.
unsafe fn fitting(plug: Span, room: usize) -> usize {
    if plug.len() <= room {
        return plug.len();
    }
    // SAFETY: the caller's promise.
    let ends = unsafe { objects_in(plug) }.map(|(object, size)| object.start() + size - plug.start);
    ends.take_while(|&end| end <= room).last().unwrap_or(0)
}

impl Planner<'_> {
    /// Places the objects of `plug`, splitting it between them where it does not fit.
    #[inline]
    fn place(&mut self, mut plug: Span) {
        let (space, list) = (&self.heaps.space, self.heaps.gaps(self.target));
        while !plug.is_empty() {
            // SAFETY: the plug is made of objects, and the rest of a gap is unused.
            let to = unsafe {
                let size = Object::starting_at(plug.start).size();
                let order = GapOrder { size, least: plug.len(), most: plug.len() };
                match self.gaps.take((space, list), || space.heap_index(plug.start), order) {
                    Ok(mut gap) => {
                        let to = gap.take_front(fitting(plug, gap.len()));
                        self.gaps.put_back(space, gap);
                        to
                    }
                    Err(misfit) => {
                        self.by_sliding(Span::sized(plug.start, fitting(plug, misfit.share)))
                    }
                }
            };
            self.chain.plugs.push(Plug::new(plug.take_front(to.len()), to.start));
        }
    }

    /// If there is no region to slide into, the plug stays where it is.
    #[inline]
    fn by_sliding(&mut self, plug: Span) -> Span {
        loop {
            if let Some((_, tail)) = self.chain.tails.last_mut() {
                // SAFETY: the plug is made of objects.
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
                    .heaps
                    .source()
                    .open_moving(self.heaps.space.heap_index(plug.start), self.target)
                {
                    Ok(region) => region,
                    Err(_) => return plug,
                },
            };
            self.chain.tails.push((region, region.span()));
        }
    }
}
