//! Layouts: all that the collector knows of a type.

use super::ref_map::RefMap;
use super::slot::Slot;
use super::word::Word;
use crate::memory::{Address, WORD};
use std::any::TypeId;

/// Bytes in a header.
pub const HEADER: usize = 8;
/// The smallest object, header included. A reference therefore points inside its object.
pub const MIN_OBJECT_SIZE: usize = 16;
/// The largest object that moves, header included.
pub const MAX_MOVING_SIZE: usize = 32 << 10;
/// The strictest alignment that a payload can have.
pub const MAX_ALIGN: usize = 4096;
/// The largest object, header included, whose slots one word can describe.
pub const MAX_PLAIN_SIZE: usize = 64 * WORD;
const MAX_PART_SIZE: usize = 1 << 40;

/// Passes each reference slot of the part at `part` to `visit`.
pub type VisitFn = unsafe fn(context: usize, part: Address, visit: &mut dyn FnMut(Slot));

/// Where the references are in a record, an array's head or one of its items.
#[derive(Clone, Copy, Debug)]
pub enum Refs {
    /// There are none.
    None,
    /// Always in the same words.
    Map(RefMap),
    /// Wherever this function says, given its context.
    Visitor(VisitFn, usize),
}

impl Refs {
    pub(crate) const fn is_none(&self) -> bool {
        match self {
            Self::None => true,
            Self::Map(map) => map.extent() == 0,
            Self::Visitor(..) => false,
        }
    }

    const fn fits(&self, size: usize) -> bool {
        !matches!(self, Self::Map(map) if map.extent() > size / WORD)
    }
}

/// When the collector clears a weak object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weakness {
    /// Before its target is finalized.
    Short,
    /// Once not even a finalizer can reach its target.
    Long,
    /// Like `Long`; until then it keeps a value alive.
    Ephemeron,
}

/// How an untyped block is scanned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scan {
    /// It holds no references.
    Never,
    /// Any aligned word may be a reference, and stores go through the barrier.
    Conservative,
    /// Any aligned word may be a reference, and every collection scans all of it.
    Unbarriered,
    /// The same, but only the words that the collector's custom scan passes on.
    Custom,
}

impl Scan {
    /// In the order of their numbers.
    pub(crate) const ALL: [Self; 4] =
        [Self::Never, Self::Conservative, Self::Unbarriered, Self::Custom];

    /// Whether every collection scans it, and so no card tells of its words.
    #[inline(always)]
    pub(crate) fn is_unbarriered(self) -> bool {
        matches!(self, Self::Unbarriered | Self::Custom)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A small record that `inline_map` describes: the marker's fast case.
    Simple,
    Record,
    Array,
    Weak(Weakness),
    /// Its size is the layout's or, if that is zero, in the word before its header.
    Untyped(Scan),
    /// A gap, whose size is in its header.
    Filler,
}

/// The size of a kind of object and the place of its references. The alignment frees a header's
/// low byte.
#[derive(Clone, Debug)]
#[repr(C, align(256))]
pub struct Layout {
    /// The whole object, or zero if that varies.
    pub(crate) size: usize,
    /// In a plain layout, the references among the first 64 words, however many items there are.
    pub(crate) inline_map: u64,
    /// A bit for each of a record's first 64 words, header included.
    pub(crate) word_bits: u64,
    /// The size with no items, with what rounds it up; and the word of an object that has its length,
    /// or else any. With these, records and arrays are measured alike, with no branch.
    base_size: usize,
    pub(crate) length_word: usize,
    pub(crate) item_size: usize,
    pub(crate) kind: Kind,
    is_plain: bool,
    pub(crate) head_size: usize,
    pub(crate) head: Refs,
    pub(crate) item: Refs,
    pub(crate) align: usize,
    pub(crate) drop: Option<unsafe fn(*mut u8)>,
    name: Option<fn() -> &'static str>,
    label: &'static str,
    type_id: Option<TypeId>,
}

/// Says why the collector cannot use a record (no `item`) or an array with this shape.
pub const fn check_layout(
    head_size: usize,
    head_refs: &Refs,
    item: Option<(usize, &Refs)>,
    align: usize,
) -> Result<(), &'static str> {
    if !align.is_power_of_two() || align > MAX_ALIGN {
        return Err("the alignment must be a power of two, at most 4096");
    }
    if head_size > MAX_PART_SIZE || matches!(item, Some((size, _)) if size > MAX_PART_SIZE) {
        return Err("a record, head or item can be at most 1 TiB");
    }
    if !head_refs.fits(head_size) {
        return Err("the reference map names a word beyond the end of the record or head");
    }
    let Some((item_size, item_refs)) = item else { return Ok(()) };
    if head_size < WORD {
        return Err("an array's head must include its 8-byte length");
    }
    if matches!(head_refs, Refs::Map(map) if matches!(map.words(), [first, ..] if *first & 1 != 0))
    {
        return Err("the first word of an array is its length, and cannot be a reference");
    }
    if !item_refs.fits(item_size) {
        return Err("the reference map names a word beyond the end of the item");
    }
    if item_size != 0 && !item_refs.is_none() && !(head_size | item_size).is_multiple_of(WORD) {
        return Err("items with references must start at, and be sized in, multiples of 8 bytes");
    }
    Ok(())
}

#[inline(always)]
const fn whole_size(payload: usize) -> usize {
    let size = HEADER + payload.next_multiple_of(WORD);
    if size < MIN_OBJECT_SIZE { MIN_OBJECT_SIZE } else { size }
}

/// The references among a part's first 64 words, unless only a visitor knows them.
const fn first_words(refs: &Refs) -> Option<u64> {
    match refs {
        Refs::Map(map) if map.extent() != 0 => Some(map.words()[0]),
        Refs::Visitor(..) => None,
        _ => Some(0),
    }
}

impl Layout {
    pub(crate) const fn bare(kind: Kind, size: usize, label: &'static str) -> Self {
        Self {
            size,
            inline_map: 0,
            word_bits: u64::MAX >> (64usize.saturating_sub(size / WORD) % 64),
            base_size: size,
            length_word: 0,
            is_plain: false,
            kind,
            head_size: size.saturating_sub(HEADER),
            item_size: 0,
            head: Refs::None,
            item: Refs::None,
            align: WORD,
            drop: None,
            name: None,
            label,
            type_id: None,
        }
    }

    /// A payload of `size` bytes. Panics on what [`check_layout`] refuses.
    pub const fn record(size: usize, align: usize, refs: Refs) -> Self {
        if let Err(problem) = check_layout(size, &refs, None, align) {
            panic!("{}", problem);
        }
        let (kind, inline_map) = match &refs {
            _ if whole_size(size) > MAX_MOVING_SIZE => (Kind::Record, 0),
            _ if refs.is_none() => (Kind::Simple, 0),
            Refs::Map(map) if map.extent() <= 64 => (Kind::Simple, map.words()[0]),
            _ => (Kind::Record, 0),
        };
        Self {
            inline_map,
            is_plain: matches!(kind, Kind::Simple),
            head_size: size,
            head: refs,
            align,
            ..Self::bare(kind, whole_size(size), "(record)")
        }
    }

    /// A head that starts with the length, then that many items. Panics on what [`check_layout`] refuses.
    pub const fn array(
        head_size: usize,
        head: Refs,
        item_size: usize,
        item: Refs,
        align: usize,
    ) -> Self {
        if let Err(problem) = check_layout(head_size, &head, Some((item_size, &item)), align) {
            panic!("{}", problem);
        }
        let head = if head.is_none() { Refs::None } else { head };
        let item = if item_size == 0 || item.is_none() { Refs::None } else { item };
        let (is_plain, mut inline_map) = match (first_words(&head), first_words(&item)) {
            (Some(head), Some(_)) => (true, head),
            _ => (false, 0),
        };
        let mut word = head_size / WORD;
        while let (true, Some(refs @ 1..)) = (is_plain && word < 64, first_words(&item)) {
            inline_map |= refs << word;
            word += item_size / WORD;
        }
        let (base_size, length_word) = (HEADER + head_size + WORD - 1, 1);
        let bare = Self::bare(Kind::Array, 0, "(array)");
        Self {
            inline_map,
            base_size,
            length_word,
            is_plain,
            head_size,
            head,
            item_size,
            item,
            align,
            ..bare
        }
    }

    /// A key and, in an ephemeron, a value, which the collector may clear.
    pub const fn weak(weakness: Weakness) -> Self {
        let (words, label) = match weakness {
            Weakness::Ephemeron => (2, "(ephemeron)"),
            _ => (1, "(weak)"),
        };
        let head = Refs::Map(RefMap::Inline((1 << words) - 1));
        Self { head, ..Self::bare(Kind::Weak(weakness), whole_size(words * WORD), label) }
    }

    /// An ephemeron with a third word, the link to the next in its chain, which is an ordinary slot.
    pub const fn linked_ephemeron() -> Self {
        let bare = Self::bare(Kind::Weak(Weakness::Ephemeron), whole_size(3 * WORD), "(ephemeron)");
        Self { head: Refs::Map(RefMap::Inline(0b111)), ..bare }
    }

    /// Names the type, in reports.
    pub const fn with_name(self, name: fn() -> &'static str) -> Self {
        Self { name: Some(name), ..self }
    }

    /// Names the type with a string made at run time.
    pub const fn with_label(self, label: &'static str) -> Self {
        Self { label, name: None, ..self }
    }

    /// Identifies the type, for checked downcasts.
    pub const fn with_type_id(self, type_id: TypeId) -> Self {
        Self { type_id: Some(type_id), ..self }
    }

    /// Has `drop` called on a copy of each dead object's payload, on any thread.
    pub const fn with_drop(self, drop: unsafe fn(*mut u8)) -> Self {
        Self { drop: Some(drop), ..self }
    }

    /// The header of a new object with this layout.
    #[inline(always)]
    pub fn header(&self) -> u64 {
        Address::from_ptr(self).get() as u64
    }

    /// The type's name.
    pub fn name(&self) -> &str {
        self.name.map_or(self.label, |name| name())
    }

    /// The type's identity, if it has one.
    #[inline]
    pub fn type_id(&self) -> Option<TypeId> {
        self.type_id
    }

    /// The size with header of an object with `length` items, unless that overflows.
    #[inline(always)]
    pub const fn size_for(&self, length: usize) -> Option<usize> {
        if self.size != 0 {
            return Some(self.size);
        }
        match length.checked_mul(self.item_size) {
            Some(items) if items <= isize::MAX as usize / 2 => {
                Some(whole_size(self.head_size + items))
            }
            _ => None,
        }
    }

    /// The bytes of a record or an array's head, and of each item.
    pub const fn part_sizes(&self) -> (usize, usize) {
        (self.head_size, self.item_size)
    }

    /// Whether objects that are small enough may be bumped into the moving space.
    #[inline(always)]
    pub const fn is_movable(&self) -> bool {
        self.align <= WORD
    }

    /// Whether the payload starts with a length.
    #[inline(always)]
    pub const fn is_array(&self) -> bool {
        matches!(self.kind, Kind::Array)
    }

    /// Whether `plain_map` describes those of its objects that are small enough.
    #[inline(always)]
    pub(crate) fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// The size of a record, array or weak object that has `word` at `length_word`.
    #[inline(always)]
    pub(crate) fn size_with(&self, word: Word) -> usize {
        (self.base_size + word.get() as usize * self.item_size) & !(WORD - 1)
    }

    /// The payload words that are slots, in an object of at most [`MAX_PLAIN_SIZE`].
    #[inline(always)]
    pub(crate) fn plain_map(&self, size: usize) -> u64 {
        self.inline_map & u64::MAX >> (65 - size / WORD)
    }

    /// How much of an object of `size` gets mark bits. The first is enough for one that is alone in its
    /// cell or run.
    #[inline(always)]
    pub(crate) fn bytes_to_mark(&self, size: usize) -> usize {
        if size > MAX_MOVING_SIZE || matches!(self.kind, Kind::Untyped(_)) { WORD } else { size }
    }

    #[inline]
    pub(crate) fn has_slots(&self) -> bool {
        !(self.head.is_none() && self.item.is_none())
    }

    #[inline(always)]
    pub(crate) fn is_conservative(&self) -> bool {
        matches!(self.kind, Kind::Untyped(scan) if scan != Scan::Never)
    }
}
