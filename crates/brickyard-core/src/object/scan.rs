//! Finding an object's slots from its layout.

use super::{Kind, Object, RefMap, Refs, Slot, Word, for_each_bit};
use crate::memory::{Address, LINE, Span, WORD, prefetch};

/// Keeps the loops that call `for_each_slot` small.
#[inline(never)]
fn out_of_line(work: impl FnOnce()) {
    work();
}

impl Object {
    /// Passes on every slot that the layout names, weak ones included. A conservative object has none.
    ///
    /// # Safety
    /// The object is there.
    #[inline(always)]
    pub(crate) unsafe fn for_each_slot(self, mut each: impl FnMut(Slot)) {
        // SAFETY: the header names a layout, which describes the object.
        unsafe {
            let layout = self.layout();
            match layout.kind {
                Kind::Simple => for_each_bit(layout.inline_map, |index| each(self.slot(index))),
                _ if matches!((&layout.head, &layout.item), (Refs::None, Refs::None)) => {}
                _ => {
                    let each = &mut each;
                    out_of_line(move || self.for_each_slot_in(self.span(), each));
                }
            }
        }
    }

    /// Like `for_each_slot`, for the slots within `window`, whose ends are aligned to 8. The work
    /// depends on the window, not on the length of an array.
    ///
    /// # Safety
    /// The object is there.
    #[inline(always)]
    pub(crate) unsafe fn for_each_slot_in(self, window: Span, mut each: impl FnMut(Slot)) {
        // SAFETY: the header names a layout, which describes the object.
        let layout = unsafe { self.layout() };
        if matches!(layout.kind, Kind::Simple) {
            let words_before = |edge: Address| {
                let words = edge.get().saturating_sub(self.address().get()) / WORD;
                if words < 64 { (1 << words) - 1 } else { u64::MAX }
            };
            let map = layout.inline_map & words_before(window.end) & !words_before(window.start);
            return for_each_bit(map, |index| each(self.slot(index)));
        }
        let head = Span::sized(self.address(), layout.head_size);
        if window.start < head.end {
            // SAFETY: the layout describes the head.
            unsafe { scan_part(&layout.head, head, window, &mut each) };
        }
        if matches!(layout.item, Refs::None) || window.end <= head.end {
            return;
        }
        // SAFETY: only an array has items.
        let items = Span::sized(head.end, unsafe { self.length() } * layout.item_size);
        let inside = Span::new(window.start.max(items.start), window.end.min(items.end));
        if layout.item_size == WORD && matches!(layout.item, Refs::Map(RefMap::Inline(1))) {
            for slot in words_of(inside) {
                each(slot);
            }
            return;
        }
        let mut item = inside.start - (inside.start - items.start) % layout.item_size;
        while item < inside.end {
            // SAFETY: the layout describes each item.
            unsafe {
                scan_part(&layout.item, Span::sized(item, layout.item_size), inside, &mut each)
            };
            item = item + layout.item_size;
        }
    }

    /// Like `for_each_slot_in`, with each slot's word. It may leave out those that are null, which in a
    /// long array it skips a cache line at a time.
    ///
    /// # Safety
    /// The object is there.
    #[inline(always)]
    pub(crate) unsafe fn for_each_used_slot_in(
        self,
        mut window: Span,
        mut each: impl FnMut(Slot, Word),
    ) {
        // SAFETY: the header names a layout, which says that these words of the object are slots.
        unsafe {
            let layout = self.layout();
            if layout.item_size == WORD
                && layout.head_size == WORD
                && matches!(layout.item, Refs::Map(_))
            {
                let items = Span::sized(self.address() + WORD, self.length() * WORD);
                window = Span::new(window.start.max(items.start), window.end.min(items.end));
                while window.start + LINE <= window.end {
                    let line = window.take_front(LINE);
                    prefetch(line.start + 16 * LINE);
                    if words_of(line).fold(0, |any, slot| any | slot.load().get()) != 0 {
                        words_of(line).for_each(|slot| each(slot, slot.load()));
                    }
                }
                return words_of(window).for_each(|slot| each(slot, slot.load()));
            }
            self.for_each_slot_in(
                window,
                #[inline(always)]
                |slot| each(slot, slot.load()),
            );
        }
    }

    /// An array's items, if each is one slot.
    ///
    /// # Safety
    /// The object is there, and has a header.
    #[inline]
    pub(crate) unsafe fn slot_items(self) -> Option<Span> {
        // SAFETY: the header names a layout, and only an array has items.
        unsafe {
            let layout = self.layout();
            (layout.item_size == WORD && matches!(layout.item, Refs::Map(_)))
                .then(|| Span::sized(self.address() + layout.head_size, self.length() * WORD))
        }
    }

    /// A weak object's one strong slot, if it has one within `window`.
    ///
    /// # Safety
    /// The object is there, and is weak.
    #[inline]
    pub(crate) unsafe fn link_in(self, window: Span) -> Option<Slot> {
        // SAFETY: the header names a layout.
        let is_linked = unsafe { self.layout() }.head_size > 2 * WORD;
        Some(self.slot(2)).filter(|link| is_linked && window.contains(link.address()))
    }

    /// Moves the ends of a window over an array up to where items start. Then no two windows share a
    /// head or an item, which a visitor could have borrowed while the other's worker writes to it.
    ///
    /// # Safety
    /// The object is there.
    pub(crate) unsafe fn whole_items(self, window: Span) -> Span {
        // SAFETY: the header names a layout.
        let layout = unsafe { self.layout() };
        let items = self.address() + layout.head_size;
        let edge = |at: Address| match at.max(items) - items {
            _ if at <= self.address() => at,
            offset => (items + offset.next_multiple_of(layout.item_size.max(1))).align_up(WORD),
        };
        Span::new(edge(window.start), edge(window.end))
    }
}

/// The words of a span whose ends are aligned to 8.
#[inline(always)]
pub fn words_of(span: Span) -> impl Iterator<Item = Slot> {
    let words = span.start.get() / WORD..span.end.get() / WORD;
    // SAFETY: a multiple of 8.
    words.map(|word| unsafe { Slot::at(Address::new(word * WORD)) })
}

/// # Safety
/// `refs` describes the memory of `part`.
#[inline(always)]
unsafe fn scan_part(refs: &Refs, part: Span, window: Span, each: &mut impl FnMut(Slot)) {
    match refs {
        Refs::None => {}
        Refs::Map(map) => {
            let index = |address: Address| (address.max(part.start) - part.start) / WORD;
            // SAFETY: a part with references is aligned to 8.
            let first = unsafe { Slot::at(part.start) };
            map.for_each_in(index(window.start)..index(window.end), |word| {
                each(first.offset(word))
            });
        }
        Refs::Visitor(visit, context) => {
            let mut within_window = |slot: Slot| {
                if window.contains(slot.address()) {
                    each(slot);
                }
            };
            // SAFETY: the part has the type that the visitor was written for.
            unsafe { visit(*context, part.start, &mut within_window) }
        }
    }
}
