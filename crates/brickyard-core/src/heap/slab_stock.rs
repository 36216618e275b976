//! Lending slabs to threads, which use their free cells until the next pause.
//!
//! Regions of slabs age like any other, but nothing moves out of them. So the free cells of gen2's slabs
//! are used again, for objects that are born old: marked while marking runs, and under set cards while
//! anything is young, so that they can be initialised with no barrier.

use super::proof::Inside;
use super::slab::{Slab, slab_starts};
use super::slab_class::{SLAB_CLASSES, SLAB_SIZE, SLAB_WORDS};
use super::slab_sweep::mark_free_cells;
use super::source::RegionSource;
use super::space::Space;
use super::supply::OutOfMemory;
use crate::memory::{Address, RegionId, Span};
use crate::object::Scan;
use crate::sync::{Mutex, lock};
use crate::tables::{CardWord, Descriptor, Plane, Youth};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

/// The list of a scan's empty slabs follows those of its classes.
const EMPTY: usize = SLAB_CLASSES;

/// Slabs with free cells.
#[derive(Default)]
struct Listed {
    young: Vec<Address>,
    old: Vec<Address>,
}

/// What a thread asks for.
pub struct SlabOrder<'a> {
    pub scan: Scan,
    pub class: usize,
    /// Empty slabs that the thread keeps for a class that it uses much. Such a class gets regions of
    /// its own, which can then die, or survive, whole.
    pub spare: Option<&'a mut Span>,
    pub marking: bool,
}

#[derive(Default)]
pub struct SlabStock(OnceLock<Box<[Mutex<Listed>]>>);

impl SlabStock {
    fn list(&self, scan: Scan, class: usize) -> &Mutex<Listed> {
        let all = || (0..Scan::ALL.len() * (EMPTY + 1)).map(|_| Mutex::default()).collect();
        &self.0.get_or_init(all)[scan as usize * (EMPTY + 1) + class]
    }

    fn lists(&self) -> impl Iterator<Item = &Mutex<Listed>> {
        self.0.get().into_iter().flatten()
    }

    /// A slab as it was before, and its free bytes. All its cells count as objects until it is given back.
    pub fn lend(
        &self,
        _: Inside,
        source: RegionSource,
        home: usize,
        order: &mut SlabOrder,
    ) -> Result<(Slab, usize), OutOfMemory> {
        let RegionSource { space, generations, .. } = source;
        let slab = match self.pop(source, (order.scan, order.class), true) {
            Some(start) => space.slabs.at(start).expect("a class lists only slabs in use"),
            None => {
                let slab =
                    Slab::new(self.take_empty(source, home, order)?, order.scan, order.class);
                // SAFETY: we have taken it, and with no entry nobody else looks at it.
                unsafe { slab.set_kept([0; SLAB_WORDS]) };
                slab
            }
        };
        let bytes = slab.free_bytes();
        space.region(slab.start.region()).live.fetch_add(bytes, Relaxed);
        if space.youth.of(slab.start) == Youth::GEN0 {
            generations.count_allocated(home, bytes);
        } else {
            generations.count_born_old(bytes);
            if order.marking {
                mark_free_cells(space, slab);
            }
            if order.scan == Scan::Conservative && !generations.is_pretenuring() {
                let all = CardWord { start: slab.start, bits: u64::MAX };
                Plane::BOTH.iter().for_each(|&plane| space.cards.set_word(plane, all));
            }
        }
        space.slabs.set(slab.with_filled_to(slab.cells().end));
        Ok((slab, bytes))
    }

    fn pop(
        &self,
        source: RegionSource,
        (scan, class): (Scan, usize),
        young: bool,
    ) -> Option<Address> {
        let listed = &mut *lock(self.list(scan, class));
        listed.young.pop_if(|_| young).or_else(|| {
            // There may be no room for the pages of a hollow region.
            let whole =
                listed.old.iter().rposition(|start| source.fill_in(start.region()).is_ok())?;
            Some(listed.old.swap_remove(whole))
        })
    }

    fn take_empty(
        &self,
        source: RegionSource,
        home: usize,
        order: &mut SlabOrder,
    ) -> Result<Address, OutOfMemory> {
        let empty = (order.scan, EMPTY);
        if let Some(spare) = order.spare.as_mut().filter(|spare| !spare.is_empty()) {
            return Ok(spare.take_front(SLAB_SIZE).start);
        }
        if let Some(start) = self.pop(source, empty, order.spare.is_none()) {
            return Ok(start);
        }
        let Ok(taken) = source.supply.take(source.space, home, 1) else {
            return self.pop(source, empty, true).ok_or(OutOfMemory);
        };
        let mut rest = taken.span;
        source.space.note_slabs();
        source.open_fixed(rest, 0, order.scan, source.generations.birth_youth());
        source.space.map.set(rest.start.region(), Descriptor::Slabs);
        let first = rest.take_front(SLAB_SIZE).start;
        match &mut order.spare {
            Some(spare) if !source.supply.is_scarce() => **spare = rest,
            _ => self.give_back_spare(source.space, rest),
        }
        Ok(first)
    }

    fn push(&self, space: &Space, class: usize, start: Address) {
        let listed = &mut *lock(self.list(space.region(start.region()).scan(), class));
        match space.youth.of(start) {
            Youth::GEN0 => listed.young.push(start),
            _ => listed.old.push(start),
        }
    }

    /// Takes back a slab, whose free cells from `filled_to` on have not been used.
    pub fn give_back(&self, source: RegionSource, slab: Slab) {
        let (space, bytes) = (source.space, slab.free_bytes());
        if bytes != 0 {
            space.slabs.set(slab);
            space.region(slab.start.region()).live.fetch_sub(bytes, Relaxed);
            if space.youth.of(slab.start) != Youth::GEN0 {
                source.generations.shrink(2, bytes);
            }
            self.push(space, slab.class(), slab.start);
        }
    }

    pub fn give_back_spare(&self, space: &Space, spare: Span) {
        slab_starts(spare).rev().for_each(|start| self.push(space, EMPTY, start));
    }

    /// Offers the free cells of a gen2 region that has just been swept.
    pub(super) fn offer(&self, source: RegionSource, region: RegionId) {
        // While anything is young, an object that is born old costs more than one that is not.
        let least = match source.generations.is_pretenuring() {
            _ if source.supply.is_scarce() => SLAB_SIZE / 32,
            true => SLAB_SIZE / 8,
            false => SLAB_SIZE / 3,
        };
        for start in slab_starts(region.span()).rev() {
            match source.space.slabs.at(start) {
                None => self.push(source.space, EMPTY, start),
                Some(slab) if slab.free_bytes() >= least => {
                    self.push(source.space, slab.class(), start)
                }
                Some(_) => {}
            }
        }
    }

    /// The free bytes in the old slabs on offer, apart from hollow regions. It looks at each of them.
    pub fn offered_bytes(&self, space: &Space) -> usize {
        let free = |&start: &Address| match space.region(start.region()).hollow.load(Relaxed) {
            0 => space.slabs.at(start).map_or(SLAB_SIZE, Slab::free_bytes),
            _ => 0,
        };
        self.lists().map(|listed| lock(listed).old.iter().map(free).sum::<usize>()).sum()
    }

    /// Stops offering the young slabs, or else the old ones, as they are about to be swept.
    pub(super) fn withdraw(&self, young: bool) {
        for listed in self.lists() {
            let listed = &mut *lock(listed);
            if young { &mut listed.young } else { &mut listed.old }.clear();
        }
    }
}
