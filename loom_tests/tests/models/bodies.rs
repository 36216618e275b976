//! Every form that an object with a slot can take, and every way of writing to the slot.

use crate::world::Inside;
use loom_tests::collector::Placement;
use loom_tests::memory::{Address, WORD};
use loom_tests::object::{Layout, RefMap, Refs, Slot, Word};

const ONE: Refs = Refs::Map(RefMap::Inline(1));
/// A visited part has this many words, of which the last is a slot.
const VISITED: usize = 100;

/// # Safety
/// `part` has [`VISITED`] words.
unsafe fn visit_last(_: usize, part: Address, visit: &mut dyn FnMut(Slot)) {
    // SAFETY: a part is aligned to 8.
    visit(unsafe { Slot::at(part + (VISITED - 1) * WORD) });
}

static SHORT: Layout = Layout::record(WORD, WORD, ONE);
static WIDE: Layout = Layout::record(130 * WORD, WORD, Refs::Map(RefMap::Long(&[0, 0, 2])));
static SPARSE: Layout = Layout::record(130 * WORD, WORD, ONE);
static VISITOR: Layout = Layout::record(VISITED * WORD, WORD, Refs::Visitor(visit_last, 0));
static LARGE: Layout = Layout::record(130_000, WORD, ONE);
static SLOTS: Layout = Layout::array(WORD, Refs::None, WORD, ONE, WORD);
static HEADED: Layout = Layout::array(2 * WORD, Refs::Map(RefMap::Inline(2)), 1, Refs::None, WORD);
/// Its items straddle cards, pieces and regions, and have so few slots that a model can scan them.
static ITEMS: Layout =
    Layout::array(WORD, Refs::None, VISITED * WORD, Refs::Visitor(visit_last, 0), WORD);

#[derive(Clone, Copy)]
pub struct Body {
    layout: &'static Layout,
    placement: Placement,
    length: usize,
    /// The word that the models use.
    pub slot: usize,
}

const fn moving(layout: &'static Layout, length: usize, slot: usize) -> Body {
    Body { layout, placement: Placement::Any, length, slot }
}

const fn fixed(layout: &'static Layout, length: usize, slot: usize) -> Body {
    Body { layout, placement: Placement::Fixed, length, slot }
}

pub const RECORD: Body = moving(&SHORT, 0, 0);
pub const WIDE_RECORD: Body = moving(&WIDE, 0, 129);
pub const VISITED_RECORD: Body = moving(&VISITOR, 0, VISITED - 1);
pub const ARRAY_HEAD: Body = moving(&HEADED, 1000, 1);
/// The tracers take it as they take a small record.
pub const SHORT_ARRAY: Body = moving(&SLOTS, 5, 5);
/// Its slot lies in a later brick than its header, with a card's worth of slots on either side.
pub const LONG_ARRAY: Body = moving(&SLOTS, 600, 560);
pub const LAST_ITEM: Body = moving(&SLOTS, 99, 99);
pub const SMALL_CELL: Body = fixed(&WIDE, 0, 129);
/// The cell ends under a later card.
pub const START_OF_A_CELL: Body = fixed(&SPARSE, 0, 0);
/// It is scanned in pieces, and its slot is in the last.
pub const ARRAY_IN_A_CELL: Body = fixed(&ITEMS, 45, 45 * VISITED);
pub const LARGE_RECORD: Body = fixed(&LARGE, 0, 0);
/// Its slot lies in its second region.
pub const LARGE_ARRAY: Body = fixed(&ITEMS, 340, 340 * VISITED);

impl Body {
    /// Initialises the slot with no barrier. Dead objects lie before it, so that it can slide, and
    /// so that its first card starts in another object.
    pub fn make(self, heap: &Inside, target: Word) -> Word {
        let make = |words: &[_]| heap.make_with(self.layout, self.placement, self.length, words);
        if self.layout.size_for(self.length).unwrap() < 64 << 10 {
            make(&[]);
        }
        make(&[(self.slot, target)])
    }
}

#[derive(Clone, Copy)]
pub enum Way {
    Store,
    Swap,
    CompareExchange,
    /// These two write the slot last in a row of so many.
    Fill(usize),
    Copy(usize),
}

impl Way {
    /// The holder is a [`LONG_ARRAY`], unless this writes one slot.
    pub fn write(self, heap: &Inside, holder: Word, slot: usize, word: Word) {
        match self {
            Self::Store => heap.store(holder, slot, word),
            Self::Swap => _ = heap.swap(holder, slot, word),
            Self::CompareExchange => {
                assert!(heap.compare_exchange(holder, slot, heap.load(holder, slot), word));
            }
            Self::Fill(row) => heap.fill(holder, slot + 1 - row, row, word),
            Self::Copy(row) => {
                let source = heap.make_with(&SLOTS, Placement::Any, row, &[(row, word)]);
                heap.copy((holder, slot + 1 - row), (source, 1), row);
            }
        }
    }
}
