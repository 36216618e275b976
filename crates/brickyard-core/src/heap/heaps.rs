//! The parts of the heaps together, and what takes more than one of them.

use super::fixed::FixedSpace;
use super::gap_list::GapList;
use super::generations::Generations;
use super::nursery::Nursery;
use super::proof::{Inside, Stopped};
use super::slab::slab_starts;
use super::slab_stock::SlabStock;
use super::source::RegionSource;
use super::space::Space;
use super::supply::{OutOfMemory, Supply};
use crate::config::Settings;
use crate::memory::{RegionId, Span};
use crate::object::Scan;
use crate::sync::{Mutex, lock};
use crate::tables::{Descriptor, Youth};
use crossbeam::utils::CachePadded;
use std::io;
use std::sync::atomic::Ordering::Relaxed;

pub struct Heaps {
    pub space: Space,
    pub supply: Supply,
    pub generations: Generations,
    pub fixed: FixedSpace,
    pub slabs: SlabStock,
    nurseries: Box<[CachePadded<Mutex<Nursery>>]>,
    /// Of gen1 and gen2.
    gaps: [GapList; 2],
}

impl Heaps {
    pub fn new(settings: &Settings) -> io::Result<Self> {
        let space = Space::new(settings)?;
        Ok(Self {
            supply: Supply::new(&space, settings),
            generations: Generations::new(settings.heaps),
            fixed: FixedSpace::new(),
            slabs: SlabStock::default(),
            nurseries: (0..settings.heaps).map(|_| CachePadded::default()).collect(),
            gaps: [(); 2].map(|()| GapList::new(settings.heaps)),
            space,
        })
    }

    pub fn source(&self) -> RegionSource<'_> {
        RegionSource { space: &self.space, supply: &self.supply, generations: &self.generations }
    }

    /// The gaps of gen1, or else of gen2.
    pub fn gaps(&self, youth: Youth) -> &GapList {
        &self.gaps[usize::from(youth != Youth::GEN1)]
    }

    /// A chunk of at least `least` and about `wanted` bytes, from heap number `home`.
    pub fn take_chunk(
        &self,
        _: Inside,
        home: usize,
        least: usize,
        wanted: usize,
    ) -> Result<Span, OutOfMemory> {
        lock(&self.nurseries[home]).take_chunk(self.source(), home, least, wanted)
    }

    /// Makes what the nurseries have not handed out walkable. They go on with other memory afterwards.
    pub fn close_nurseries(&self) {
        for nursery in &self.nurseries {
            let uncut = lock(nursery).close();
            // SAFETY: nobody was given this memory, and it runs to the end of a gap or region.
            unsafe {
                if self.generations.is_pretenuring() && !uncut.is_empty() {
                    self.space.push_gap(uncut);
                    self.space.region(uncut.start.region()).live.fetch_sub(uncut.len(), Relaxed);
                    self.generations.shrink(2, uncut.len());
                    self.offer(uncut.start.region());
                } else {
                    self.space.fill(uncut);
                }
            }
        }
    }

    /// Withdraws the free memory of `oldest` and all that is younger, and returns their regions.
    /// Batches are left to the caller.
    pub fn condemn(&self, stopped: Stopped, oldest: Youth) -> Vec<RegionId> {
        let mut condemned = Vec::new();
        self.nurseries.iter().for_each(|nursery| lock(nursery).forget_recycled());
        self.fixed.withdraw_blocks(&self.space, true, false);
        self.slabs.withdraw(true);
        if oldest < Youth::GEN0 {
            self.gaps(Youth::GEN1).clear();
            self.generations.condemn(stopped, Youth::GEN1, &mut condemned);
        }
        self.generations.condemn(stopped, Youth::GEN0, &mut condemned);
        if oldest == Youth::GEN2 {
            self.withdraw_gen2(stopped);
            self.generations.shrink(2, self.generations.size(2));
            return self.space.regions().collect();
        }
        condemned
    }

    /// Stops offering gen2's free memory, as it is about to be swept.
    pub fn withdraw_gen2(&self, _: Stopped) {
        self.gaps(Youth::GEN2).clear();
        self.fixed.withdraw_blocks(&self.space, false, true);
        self.slabs.withdraw(false);
    }

    /// Offers a swept region's free memory to whatever allocates in its generation.
    pub fn offer(&self, region: RegionId) {
        let space = &self.space;
        match (space.map.get(region.start()), space.youth.of(region.start())) {
            (Descriptor::Moving, Youth::GEN0) => {
                lock(&self.nurseries[space.heap_index(region.start())]).recycle(region)
            }
            (Descriptor::Moving, youth @ (Youth::GEN1 | Youth::GEN2)) => {
                self.gaps(youth).offer(space, region)
            }
            (Descriptor::Block { class }, _) => {
                self.fixed.offer_block(self.source(), region, class)
            }
            (Descriptor::Slabs, Youth::GEN2) => self.slabs.offer(self.source(), region),
            _ => {}
        }
    }

    /// The free bytes that gen2's blocks and slabs have on offer. It looks at each of them.
    pub fn offered_cell_bytes(&self) -> usize {
        self.fixed.offered_cell_bytes(&self.space) + self.slabs.offered_bytes(&self.space)
    }

    /// Frees a region, or the regions of one large object.
    ///
    /// # Safety
    /// They hold nothing live, are on no list, and have no mark bits set.
    pub unsafe fn free(&self, span: Span) {
        let space = &self.space;
        if space.region(span.start.region()).scan() != Scan::Never {
            space.conservative.remove(span.start.region());
        }
        if space.map.get(span.start) == Descriptor::Slabs {
            slab_starts(span).for_each(|start| space.slabs.clear(start));
        }
        space.youth.set(span, Youth::NONE);
        span.regions().for_each(|region| space.map.set(region, Descriptor::Nothing));
        // SAFETY: the caller's promise.
        unsafe { space.poison(span) };
        let hollow = space.region(span.start.region()).hollow.swap(0, Relaxed);
        self.supply.give_back(space, span);
        if hollow != 0 {
            self.supply.debit(space, hollow as usize);
        }
    }

    /// Gives back the spare pages of every old block and run, after a full collection.
    pub fn hollow_out(&self, _: Stopped) {
        for region in self.space.regions().filter(|it| self.space.youth.of(it.start()).is_gen2()) {
            // SAFETY: a pause has charge of every region, and no thread holds cells in it.
            unsafe { self.source().hollow_out(region) };
        }
    }

    /// Has objects born in gen2 if that is `wanted` and the heap allows it. It may be wanted only if
    /// there are no batches, which count as younger.
    pub fn set_pretenuring(&self, stopped: Stopped, wanted: bool) {
        if self.generations.is_pretenuring() && !wanted && !self.supply.is_scarce() {
            self.fixed.close_current_blocks();
        }
        self.generations.set_pretenuring(stopped, wanted);
    }

    /// Takes the locks that threads outside the heap use, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        (self.supply.freeze(), self.generations.freeze())
    }
}
