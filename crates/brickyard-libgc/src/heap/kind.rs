//! Kinds of object. The core knows how to scan the first four; any other says in its last word what it is.
//!
//! ```text
//! a kind's      | payload ... |                                   kind << 2 | 3 |
//! typed         | payload ... |                                      descriptor |
//! typed array   | payload ... | element size | count | descriptor | ARRAY << 2 | 3 |
//! ```
//!
//! Until that word is written the object is all zero, which is the descriptor of no pointers.

use std::ffi::c_int;
use std::sync::OnceLock;

use brickyard_core::{Address, Object, Scan};

use super::descriptor::{Descriptor, Follow, PER_OBJECT};
use super::instance::{Cell, Heap};
use super::uncollectable;
use crate::base::lock::Held;
use crate::base::messages::fatal;
use crate::base::{WORD, load};

const MOST_KINDS: usize = 64;

/// A kind that the program has made.
struct Template {
    descriptor: usize,
    adds_size: bool,
}

static TEMPLATES: [OnceLock<Template>; MOST_KINDS] = [const { OnceLock::new() }; MOST_KINDS];

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kind(u8);

impl Kind {
    pub const ATOMIC: Self = Self(0);
    pub const NORMAL: Self = Self(1);
    pub const UNCOLLECTABLE: Self = Self(2);
    pub const ATOMIC_UNCOLLECTABLE: Self = Self(3);
    pub const TYPED: Self = Self(4);
    pub const ARRAY: Self = Self(5);
    const FIRST_MADE: usize = 6;

    pub fn new(_: &Held, descriptor: usize, adds_size: bool) -> Self {
        let Some(free) = (Self::FIRST_MADE..MOST_KINDS).find(|&it| TEMPLATES[it].get().is_none())
        else {
            fatal(format_args!("GC_new_kind: there can be at most {MOST_KINDS} kinds"))
        };
        _ = TEMPLATES[free].set(Template { descriptor, adds_size });
        Self(free as u8)
    }

    /// A kind that the program may allocate by its number.
    pub fn numbered(number: c_int) -> Self {
        let is_made = || TEMPLATES.get(number as usize).is_some_and(|it| it.get().is_some());
        if !(0..Self::TYPED.number()).contains(&number) && !is_made() {
            fatal(format_args!("no kind has the number {number}"));
        }
        Self(number as u8)
    }

    pub fn number(self) -> c_int {
        self.0.into()
    }

    /// The kind that the program asked for.
    pub fn declared_for(cell: Cell) -> Self {
        match Self::of(cell) {
            Self::ATOMIC if uncollectable::contains(cell) => Self::ATOMIC_UNCOLLECTABLE,
            Self::NORMAL if uncollectable::contains(cell) => Self::UNCOLLECTABLE,
            kind => kind,
        }
    }

    /// The same, but for being uncollectable.
    pub fn of(cell: Cell) -> Self {
        match cell.scan {
            Scan::Never => Self::ATOMIC,
            Scan::Custom => match trailer(cell, 0) {
                word if word & 3 == PER_OBJECT => Self((word >> 2) as u8),
                _ => Self::TYPED,
            },
            _ => Self::NORMAL,
        }
    }

    pub fn is_uncollectable(self) -> bool {
        self == Self::UNCOLLECTABLE || self == Self::ATOMIC_UNCOLLECTABLE
    }

    #[inline(always)]
    pub fn scan(self) -> Scan {
        match self {
            Self::ATOMIC | Self::ATOMIC_UNCOLLECTABLE => Scan::Never,
            Self::NORMAL | Self::UNCOLLECTABLE => Scan::Unbarriered,
            _ => Scan::Custom,
        }
    }

    /// The bytes at the end of a cell that are ours.
    #[inline(always)]
    pub fn trailer_bytes(self) -> usize {
        match self {
            _ if self.scan() != Scan::Custom => 0,
            Self::ARRAY => 4 * WORD,
            _ => WORD,
        }
    }

    /// The last word of an object of this kind.
    pub fn label(self) -> usize {
        usize::from(self.0) << 2 | PER_OBJECT
    }
}

/// The bytes of a cell that are the program's.
pub fn usable_size(cell: Cell) -> usize {
    cell.size - Kind::of(cell).trailer_bytes()
}

/// The word that lies `index` before the last.
fn trailer(cell: Cell, index: usize) -> usize {
    // SAFETY: it is in the cell, which is at least as long as its trailer.
    unsafe { load(cell.end() - (index + 1) * WORD) }.get()
}

/// Writes a trailer, last word last: a pause may come between any two.
///
/// # Safety
/// The object was allocated with room for it, and is the caller's alone.
pub unsafe fn write_trailer(cell: Cell, trailer: &[usize]) {
    let first = (cell.end() - size_of_val(trailer)).as_ptr::<usize>();
    for (index, &word) in trailer.iter().enumerate() {
        // SAFETY: it is in the cell.
        unsafe { first.add(index).write_volatile(word) };
    }
}

/// How the core scans an object with a trailer.
pub fn scan_custom(object: Object, size: usize, follow: Follow) {
    // SAFETY: the core passes an allocated object, in a pause.
    unsafe { scan(Cell { object, size, scan: Scan::Custom }, follow) };
}

/// Passes on the words of an object that may be pointers.
///
/// # Safety
/// The object is there, and the world is stopped.
pub unsafe fn scan(cell: Cell, follow: Follow) {
    let (kind, start) = (Kind::of(cell), cell.start());
    let size = cell.size - kind.trailer_bytes();
    let whole = start..start + size;
    // SAFETY: the trailer holds what the program said of the object when it allocated it.
    unsafe {
        match kind {
            Kind::ATOMIC => {}
            Kind::NORMAL => Heap::get().find_pointers(whole, follow),
            Kind::TYPED => Descriptor(trailer(cell, 0)).scan(whole, follow),
            Kind::ARRAY => {
                let [descriptor, count, step] = [1, 2, 3].map(|index| trailer(cell, index));
                for element in (0..count).map(|index| start + index * step) {
                    Descriptor(descriptor).scan(element..element + step, follow);
                }
            }
            Kind(made) => {
                let Some(template) = TEMPLATES.get(usize::from(made)).and_then(OnceLock::get)
                else {
                    overwritten(start)
                };
                let added = if template.adds_size { size } else { 0 };
                Descriptor(template.descriptor.wrapping_add(added)).scan(whole, follow);
            }
        }
    }
}

fn overwritten(object: Address) -> ! {
    fatal(format_args!("the program has written beyond the end of the object at {object:?}"))
}
