//! From addresses to objects, through the address map, the bricks and the offset maps.
//!
//! A moving region can be looked into only while it is *walkable*: no chunk of it is with a mutator,
//! and the sweeper is not at work in it. In a pause they all are.

use super::Space;
use super::size_class::{self, FIRST_CELL, cell_size};
use crate::memory::{Address, RegionId, Span};
use crate::object::{Object, Word, objects_in};
use crate::tables::{Descriptor, Youth};
use std::sync::atomic::Ordering::Relaxed;

impl Space {
    /// The youth of what a precise slot's word refers to; `NONE` if it is not a reference.
    #[inline(always)]
    pub fn youth_of(&self, word: Word) -> Youth {
        if word.is_immediate() { Youth::NONE } else { self.youth.of(word.address()) }
    }

    /// The object whose payload holds `address`, be it live or dead.
    ///
    /// # Safety
    /// If the address is in a moving region, that is walkable; and its region is not being freed.
    pub unsafe fn object_at(&self, address: Address) -> Option<Object> {
        // SAFETY: the caller's promise, and the descriptor says how the region is laid out.
        unsafe {
            let object = match self.map.head(address) {
                (_, Descriptor::Nothing | Descriptor::Back { .. }) => return None,
                (_, Descriptor::Moving) => {
                    objects_in(Span::new(self.bricks.boundary_before(address), address + 1))
                        .last()?
                        .0
                }
                (block, Descriptor::Block { class }) => {
                    let index = self.fixed.offset_maps.cell_index(class, address)?;
                    (index < self.region(block).cells_used())
                        .then(|| size_class::cell(block, class, index))?
                }
                (run, Descriptor::Run { .. }) => size_class::run_object(run),
                (_, Descriptor::Immortal) => self.segments.object_before(address)?,
            };
            let is_object = object.is_allocated() && !object.is_filler();
            (is_object && object.address() <= address && address < object.span().end)
                .then_some(object)
        }
    }

    /// The object that an ambiguous word keeps alive, by the embedder's rule for interior pointers.
    ///
    /// # Safety
    /// As for [`Space::object_at`].
    pub unsafe fn resolve(&self, word: Word) -> Option<Object> {
        // SAFETY: the caller's promise.
        let object = unsafe { self.object_at(word.address()) }?;
        let offset = word.address() - object.address();
        let valid = offset == 0
            || self.interior_offsets.as_ref().is_none_or(|offsets| offsets.contains(&offset));
        valid.then_some(object)
    }

    /// Whether the background sweeper has yet to finish with the region, or run, at `address`.
    #[inline]
    pub fn awaits_sweep(&self, region: RegionId) -> bool {
        self.youth.of(region.start()).is_gen2()
            && self.region(region).swept_in() != self.sweep.load(Relaxed)
    }

    /// Whether the object is dead but not yet swept. Its slots may point into reused memory.
    pub fn is_unswept_garbage(&self, object: Object) -> bool {
        self.awaits_sweep(object.start().region())
            && !self.background_marks.is_marked(object.start())
    }

    /// The start of the object or gap under the first word of a card in a walkable moving region,
    /// which is not in gen0 unless the card is its first.
    #[inline]
    unsafe fn start_under_card(&self, card: Address) -> Address {
        if card.offset_in_region() == 0 {
            return card;
        }
        self.card_starts.get(card).unwrap_or_else(|| {
            let mut last = Span::sized(self.bricks.boundary_before(card), 0);
            // SAFETY: the caller's promise.
            for (object, size) in unsafe { objects_in(Span::new(last.start, card + 1)) } {
                last = Span::sized(object.start(), size);
                self.card_starts.cover(last);
            }
            last.start
        })
    }

    /// Passes on each object that overlaps `window`, except unswept garbage. The window is a whole
    /// region or, outside gen0, some cards of one.
    ///
    /// # Safety
    /// The region is walkable.
    #[inline]
    pub unsafe fn objects_over(&self, window: Span, mut each: impl FnMut(Object)) {
        let (region, descriptor) = self.map.head(window.start);
        let unswept = self.awaits_sweep(region);
        let mut unless_garbage = |object: Object| {
            if !unswept || self.background_marks.is_marked(object.start()) {
                each(object);
            }
        };
        // SAFETY: the caller's promise, and the descriptor says how the region is laid out.
        unsafe {
            match descriptor {
                Descriptor::Moving => {
                    let from = Span::new(self.start_under_card(window.start), window.end);
                    let objects = objects_in(from).map(|(object, _)| object);
                    objects.filter(|object| !object.is_filler()).for_each(unless_garbage);
                }
                Descriptor::Block { class } => {
                    let offset =
                        |address: Address| (address - region.start()).saturating_sub(FIRST_CELL);
                    let end = offset(window.end)
                        .div_ceil(cell_size(class))
                        .min(self.region(region).cells_used());
                    let cells = (offset(window.start) / cell_size(class)..end)
                        .map(|index| size_class::cell(region, class, index));
                    cells.filter(|cell| cell.is_allocated()).for_each(unless_garbage);
                }
                Descriptor::Run { .. } if size_class::run_object(region).is_allocated() => {
                    unless_garbage(size_class::run_object(region));
                }
                _ => {}
            }
        }
    }

    /// Passes on each object that starts in a region, except unswept garbage.
    ///
    /// # Safety
    /// The region is walkable, and is not the inside of a run.
    pub unsafe fn objects_of(&self, region: RegionId, each: impl FnMut(Object)) {
        // SAFETY: the caller's promise.
        unsafe { self.objects_over(region.span(), each) }
    }

    /// The regions in use, in address order; a run is given by its first.
    pub fn regions(&self) -> impl Iterator<Item = RegionId> {
        let has_objects =
            |descriptor| !matches!(descriptor, Descriptor::Back { .. } | Descriptor::Immortal);
        self.map
            .iter()
            .filter_map(move |(region, descriptor)| has_objects(descriptor).then_some(region))
    }

    /// A region's span or, if it starts a run, the run's.
    pub fn extent(&self, region: RegionId) -> Span {
        match self.map.get(region.start()) {
            Descriptor::Run { regions } => region.run(regions as usize),
            _ => region.span(),
        }
    }
}
