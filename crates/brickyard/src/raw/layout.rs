//! Layouts that are described at run time.

use std::fmt;
use std::ptr::{self, NonNull};

use brickyard_core::{self as core, Address, MAX_MOVING_SIZE, RefMap, Refs, check_layout};

use super::Slot;
use crate::{Collector, Error};

type Visitor = Box<dyn Fn(*mut u8, &mut dyn FnMut(Slot)) + Send + Sync>;

/// Where the references are in a record, in an array's head or in one of its items.
pub struct References(Source);

enum Source {
    Map(Vec<u64>),
    Words(Vec<usize>),
    /// Boxed again, so that its address is one word and does not change.
    Visitor(Box<Visitor>),
}

impl References {
    /// There are none.
    pub fn none() -> Self {
        Self::map(&[])
    }

    /// A bit for each 8-byte word: bit `i % 64` of `bits[i / 64]` stands for word `i`.
    pub fn map(bits: &[u64]) -> Self {
        Self(Source::Map(bits.to_vec()))
    }

    /// The 8-byte words with these indexes.
    pub fn words(indexes: impl IntoIterator<Item = usize>) -> Self {
        Self(Source::Words(indexes.into_iter().collect()))
    }

    /// The slots that `visitor` passes on, given the address of the record, head or item. A panic
    /// in it aborts the process.
    ///
    /// # Safety
    /// 1. It passes on every slot that holds a reference, and only aligned words of that part.
    /// 2. It copes with a part that is all zero, and reads no other object.
    /// 3. It may run on any thread while mutators write to the object. So what it decides by is set
    ///    before the first call that may collect, and then never changes.
    /// 4. It does not use the collector.
    pub unsafe fn visitor(
        visitor: impl Fn(*mut u8, &mut dyn FnMut(Slot)) + Send + Sync + 'static,
    ) -> Self {
        Self(Source::Visitor(Box::new(Box::new(visitor))))
    }

    /// # Safety
    /// 1. The result is used only while `self` lives, and this is called once.
    unsafe fn lend(&mut self, size: usize) -> Result<Refs, Error> {
        if let Source::Words(indexes) = &self.0 {
            self.0 = Source::Map(bitmap(indexes, size)?);
        }
        Ok(match &self.0 {
            Source::Map(bits) => match bits[..] {
                [] => Refs::None,
                [bits] => Refs::Map(RefMap::Inline(bits)),
                // SAFETY: contract 1; moving a vector does not move its items.
                _ => Refs::Map(RefMap::Long(unsafe { &*ptr::from_ref(bits.as_slice()) })),
            },
            Source::Visitor(visitor) => {
                Refs::Visitor(call_visitor, Address::from_ptr::<Visitor>(&**visitor).get())
            }
            Source::Words(_) => unreachable!("it was made a map above"),
        })
    }
}

fn bitmap(indexes: &[usize], size: usize) -> Result<Vec<u64>, Error> {
    let Some(&last) = indexes.iter().max() else { return Ok(Vec::new()) };
    if last >= size / 8 {
        return Err(Error::Invalid("a reference lies beyond the end of the record, head or item"));
    }
    let mut bits = vec![0; last / 64 + 1];
    indexes.iter().for_each(|index| bits[index / 64] |= 1 << (index % 64));
    Ok(bits)
}

unsafe fn call_visitor(context: usize, part: Address, visit: &mut dyn FnMut(core::Slot)) {
    // SAFETY: the context is a visitor that the collector keeps with the layout.
    let visitor = unsafe { &*Address::new(context).as_ptr::<Visitor>() };
    // SAFETY: the visitor's contract 1.
    visitor(part.as_ptr(), &mut |slot| visit(unsafe { slot.to_core() }));
}

impl fmt::Debug for References {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("References").finish_non_exhaustive()
    }
}

/// The size of a kind of object and the place of its references. It belongs to one collector, and
/// lasts until that ends.
///
/// Alignment is a power of two, at most 4096. Objects aligned to more than 8, or larger than
/// 32 KiB, never move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    core: NonNull<core::Layout>,
    /// These are short so that a layout is cheap to pass, and zero if it is not inline.
    inline_size: u16,
    array_base_size: u16,
    array_item_size: u16,
    is_array: bool,
}

// SAFETY: what it points to never changes, and is shared with the collector's threads anyway.
unsafe impl Send for Layout {}
// SAFETY: as above.
unsafe impl Sync for Layout {}

impl Layout {
    /// Registers a payload of `size` bytes. The name appears in reports.
    ///
    /// # Errors
    /// [`Error::Invalid`], with the reason, for a shape that the collector cannot use.
    pub fn record(
        collector: &Collector,
        name: &str,
        size: usize,
        align: usize,
        mut references: References,
    ) -> Result<Self, Error> {
        check_layout(size, &Refs::None, None, align).map_err(Error::Invalid)?;
        // SAFETY: `keep` keeps it for as long as the layout.
        let refs = unsafe { references.lend(size) }?;
        check_layout(size, &refs, None, align).map_err(Error::Invalid)?;
        Self::keep(collector, name, core::Layout::record(size, align, refs), vec![references])
    }

    /// Registers a head followed by any number of items. Each part is its size in bytes and its
    /// references. The head's first word is the number of items, which allocation fills in.
    ///
    /// # Errors
    /// [`Error::Invalid`], with the reason, for a shape that the collector cannot use.
    pub fn array(
        collector: &Collector,
        name: &str,
        (head_size, mut head): (usize, References),
        (item_size, mut item): (usize, References),
        align: usize,
    ) -> Result<Self, Error> {
        let check = |head: &Refs, item: &Refs| {
            check_layout(head_size, head, Some((item_size, item)), align).map_err(Error::Invalid)
        };
        check(&Refs::None, &Refs::None)?;
        // SAFETY: `keep` keeps them for as long as the layout.
        let (head_refs, item_refs) = unsafe { (head.lend(head_size)?, item.lend(item_size)?) };
        check(&head_refs, &item_refs)?;
        let layout = core::Layout::array(head_size, head_refs, item_size, item_refs, align);
        Self::keep(collector, name, layout, vec![head, item])
    }

    fn keep(
        collector: &Collector,
        name: &str,
        layout: core::Layout,
        parts: Vec<References>,
    ) -> Result<Self, Error> {
        let name = name.to_owned();
        // SAFETY: the string is kept, unchanged, for as long as the layout.
        let layout = layout.with_label(unsafe { &*ptr::from_ref(name.as_str()) });
        let kept = collector.core.keep_layout(layout, Box::new((name, parts)));
        let kept = kept.map_err(Error::from_core)?;
        let is_inline = |&size: &usize| size <= MAX_MOVING_SIZE && kept.is_movable();
        let (least_size, (head_size, item_size)) =
            (kept.size_for(0).filter(is_inline), kept.part_sizes());
        let is_inline_array =
            kept.is_array() && least_size.is_some() && item_size <= MAX_MOVING_SIZE;
        let short = |size: Option<usize>| size.and_then(|size| size.try_into().ok()).unwrap_or(0);
        Ok(Self {
            core: kept.into(),
            inline_size: short(least_size.filter(|_| !kept.is_array())),
            array_base_size: short(is_inline_array.then_some(core::HEADER + head_size + 7)),
            array_item_size: short(is_inline_array.then_some(item_size)),
            is_array: kept.is_array(),
        })
    }

    /// The 8 bytes before a new object's payload, for inline allocation and immortal segments.
    #[inline(always)]
    pub fn header(self) -> u64 {
        Address::from_ptr(self.core.as_ptr()).get() as u64
    }

    /// How far to bump the cursor, if this is a record that can be allocated inline.
    #[inline(always)]
    pub fn inline_size(self) -> Option<usize> {
        (self.inline_size != 0).then_some(self.inline_size.into())
    }

    /// `(base, item)`, if this is an array that can be allocated inline while it has at most
    /// [`MAX_INLINE_LENGTH`](super::fast_paths::MAX_INLINE_LENGTH) items. The cursor is then bumped by
    /// `(base + length * item) & !7`.
    #[inline(always)]
    pub fn inline_array_sizes(self) -> Option<(usize, usize)> {
        let sizes = (self.array_base_size.into(), self.array_item_size.into());
        (self.array_base_size != 0).then_some(sizes)
    }

    /// Whether it was registered with [`Layout::array`].
    #[inline(always)]
    pub fn is_array(self) -> bool {
        self.is_array
    }

    /// # Safety
    /// 1. The collector outlives `'a`.
    #[inline(always)]
    pub(super) unsafe fn to_core<'a>(self) -> &'a core::Layout {
        // SAFETY: contract 1.
        unsafe { self.core.as_ref() }
    }
}
