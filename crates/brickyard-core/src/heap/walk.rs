//! From addresses to objects, through the address map, the bricks and the offset maps.
//!
//! A moving region can be looked into only while it is *walkable*: no chunk of it is with a mutator,
//! and the sweeper is not at work in it. In a pause they all are.

use super::proof::Stopped;
use super::region::Stability;
use super::size_class::{self, FIRST_CELL, cell_size};
use super::space::Space;
use crate::memory::{Address, RegionId, Span};
use crate::object::{Kind, Object, Scan, Slot, Word, objects_in, words_of};
use crate::tables::Descriptor;

/// Where an ambiguous word lies. One from a custom scan counts as its object's first.
#[derive(Clone, Copy)]
pub struct Place {
    pub slot: Slot,
    has_cards: bool,
}

impl Place {
    /// The slot, if cards tell of it.
    #[inline(always)]
    pub fn carded(self) -> Option<Slot> {
        self.has_cards.then_some(self.slot)
    }
}

/// The right to look into regions. The objects that it gives are there for as long as it is.
#[derive(Clone, Copy)]
pub struct Walk<'a> {
    pub space: &'a Space,
}

impl<'a> Walk<'a> {
    pub fn new(space: &'a Space, _: Stopped<'a>) -> Self {
        Self { space }
    }

    /// # Safety
    /// Each region that it is asked about is walkable, and is not being freed.
    #[inline(always)]
    pub unsafe fn beside_mutators(space: &'a Space) -> Self {
        Self { space }
    }

    /// The object whose payload holds `address`, be it live or dead.
    pub fn object_at(self, address: Address) -> Option<Object> {
        let space = self.space;
        let object = match space.map.head(address) {
            (_, Descriptor::Nothing | Descriptor::Back { .. }) => return None,
            (_, Descriptor::Moving) => {
                let before = Span::new(space.bricks.boundary_before(address), address + 1);
                // SAFETY: the region is walkable, so its bricks name objects.
                unsafe { objects_in(before) }.last()?.0
            }
            (block, Descriptor::Block { class }) => {
                let index = space.offset_maps.cell_index(class, address)?;
                (index < space.region(block).cells_used())
                    .then(|| size_class::cell(block, class, index))?
            }
            (_, Descriptor::Slabs) => return space.slabs.at(address)?.object_at(address),
            (run, Descriptor::Run { .. }) => size_class::run_object(run),
            (_, Descriptor::Immortal) => space.segments.object_before(address)?,
        };
        // SAFETY: each of those places has a header, which is not followed if it is zero.
        let holds =
            unsafe { object.is_allocated() && !object.is_filler() && address < object.span().end };
        (holds && object.address() <= address).then_some(object)
    }

    /// The object that an ambiguous word keeps alive.
    pub fn resolve(self, word: Word) -> Option<Object> {
        self.object_at(word.address()).filter(|object| {
            self.space.conservative.allows_interior(word.address() - object.address())
        })
    }

    /// The same beside the mutators, for a word in gen2 while marking runs. A moving region that is newer
    /// than the snapshot may be being filled, but has nothing that needs marking. A slab's cell is given
    /// even if it is free, as the marker checks that.
    #[inline]
    pub fn resolve_in_snapshot(self, word: Word) -> Option<Object> {
        if let Some(slab) = self.space.slabs.at(word.address()) {
            return slab.cell_at(word.address(), |it| self.space.conservative.allows_interior(it));
        }
        // The descriptor is read first: it is written last when a region is opened.
        match self.space.map.get(word.address()) {
            Descriptor::Nothing => None,
            Descriptor::Moving
                if self.space.region(word.address().region()).stability() == Stability::New =>
            {
                None
            }
            _ => self.resolve(word),
        }
    }

    /// Passes on each word of a conservative object, within `window`, that may be a reference.
    ///
    /// # Safety
    /// The object is there.
    #[inline(always)]
    pub unsafe fn for_each_candidate(
        self,
        holder: Object,
        window: Span,
        mut each: impl FnMut(Place, Word),
    ) {
        // SAFETY: it is there, and the layout is not kept.
        let (layout, span) = unsafe { self.space.describe(holder) };
        if layout.kind != Kind::Untyped(Scan::Custom) {
            let has_cards = layout.kind == Kind::Untyped(Scan::Conservative);
            let (start, end) = (window.start.max(holder.address()), window.end.min(span.end));
            for slot in words_of(Span::new(start.min(end), end)) {
                // SAFETY: it is one of the object's words.
                each(Place { slot, has_cards }, unsafe { slot.load() });
            }
        } else if window.contains(holder.address()) {
            let scan = self.space.conservative.custom_scan.get().expect("it is set before any use");
            let place = Place { slot: holder.slot(0), has_cards: false };
            scan(holder, span.end - holder.address(), &mut |word| each(place, word));
        }
    }

    /// The start of the object or gap under the first word of a card in a moving region, which is
    /// not in gen0 unless the card is its first.
    #[inline]
    fn start_under_card(self, card: Address) -> Address {
        if card.offset_in_region() == 0 {
            return card;
        }
        self.space.card_starts.get(card).unwrap_or_else(|| {
            let mut last = Span::sized(self.space.bricks.boundary_before(card), 0);
            // SAFETY: the region is walkable, so its bricks name objects.
            for (object, size) in unsafe { objects_in(Span::new(last.start, card + 1)) } {
                last = Span::sized(object.start(), size);
                self.space.card_starts.cover(last);
            }
            last.start
        })
    }

    /// Passes on each object that overlaps `window`, except unswept garbage. The window is a whole
    /// region or, outside gen0, some cards of one.
    #[inline]
    pub fn objects_over(self, window: Span, mut each: impl FnMut(Object)) {
        let space = self.space;
        let (region, descriptor) = space.map.head(window.start);
        let unswept = space.awaits_sweep(region);
        let mut unless_garbage = |object: Object| {
            if !unswept || space.background_marks.is_marked(object.start()) {
                each(object);
            }
        };
        // SAFETY: the region is walkable, and its descriptor says where its headers are.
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
                        .min(space.region(region).cells_used());
                    let cells = (offset(window.start) / cell_size(class)..end)
                        .map(|index| size_class::cell(region, class, index));
                    cells.filter(|cell| cell.is_allocated()).for_each(unless_garbage);
                }
                Descriptor::Slabs => space.slabs.over(window).for_each(|slab| {
                    slab.for_each_cell(window, |index| slab.object_bits(index), &mut unless_garbage)
                }),
                Descriptor::Run { .. } => Some(size_class::run_object(region))
                    .into_iter()
                    .filter(|object| object.is_allocated())
                    .for_each(unless_garbage),
                _ => {}
            }
        }
    }

    /// Passes on each object that starts in a region, which is not the inside of a run, except
    /// unswept garbage.
    pub fn objects_of(self, region: RegionId, each: impl FnMut(Object)) {
        self.objects_over(region.span(), each)
    }
}
