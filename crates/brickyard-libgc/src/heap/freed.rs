//! The cells that one thread has freed since the last collection, for it to use again.
//!
//! Nothing scans these lists. The next collection finds their cells dead like any others, and the lists
//! are forgotten.

use brickyard_core::{Address, Object, Scan};

use super::instance::Cell;
use crate::base::{NULL, WORD};

/// Sizes up to this have a list each, and each doubling beyond it has eight.
const FINEST: usize = 512;
/// How many cells of a list are tried.
const MOST_TRIED: usize = 4;
/// A larger cell is not cleared until it is used again, as most never are.
const MOST_CLEARED: usize = 4096;

/// The start of a cell on a list.
#[repr(C)]
struct Link {
    /// Inverted, so that a stale pointer to one cell does not keep the whole list.
    hidden_next: usize,
    size: usize,
}

#[derive(Default)]
pub struct Freed {
    /// The number of collections when the lists were begun.
    collections: usize,
    /// For each way of scanning, the first cell of each list.
    lists: [Vec<Address>; 3],
}

fn list_for(size: usize) -> usize {
    if size <= FINEST {
        return size.div_ceil(16);
    }
    let doublings = (size / FINEST).ilog2();
    FINEST / 16 + 8 * doublings as usize + (size >> doublings) / (FINEST / 8) - 7
}

impl Freed {
    fn lists(&mut self, scan: Scan, collections: usize) -> &mut Vec<Address> {
        if std::mem::replace(&mut self.collections, collections) != collections {
            self.lists.iter_mut().for_each(Vec::clear);
        }
        &mut self.lists[usize::from(scan != Scan::Never) + usize::from(scan == Scan::Custom)]
    }

    /// # Safety
    /// The object is there, the program has done with it, and no collection begins during the call.
    pub unsafe fn add(&mut self, cell: Cell, collections: usize) {
        let (lists, index) = (self.lists(cell.scan, collections), list_for(cell.size));
        if lists.len() <= index {
            lists.resize(index + 1, NULL);
        }
        // SAFETY: the cell is ours, and is at least as large as a link.
        unsafe {
            let last_word = cell.size - WORD;
            cell.clear(if cell.size <= MOST_CLEARED { 0 } else { last_word }, cell.size);
            // In the smallest cells the size lies where a trailer does, and would read as a length.
            let size = if cell.size == size_of::<Link>() { 0 } else { cell.size };
            cell.start().as_ptr::<Link>().write(Link { hidden_next: !lists[index].get(), size });
        }
        lists[index] = cell.start();
    }

    /// A zeroed cell of at least `bytes`, and not much more. No collection may begin during the call.
    pub fn take(&mut self, bytes: usize, scan: Scan, collections: usize) -> Option<Object> {
        let lists = self.lists(scan, collections);
        let reach = if bytes <= FINEST { 1 } else { 4 };
        // SAFETY: `add` has made the lists, and no collection has reclaimed their cells since.
        let take = |list| unsafe { take_from(list, bytes, scan) };
        lists.iter_mut().skip(list_for(bytes)).take(reach).find_map(take)
    }
}

/// # Safety
/// The list is one of a `Freed`'s, from since the last collection.
unsafe fn take_from(list: &mut Address, bytes: usize, scan: Scan) -> Option<Object> {
    let (mut at, mut before) = (*list, None::<&mut Link>);
    for _ in 0..MOST_TRIED {
        let object = Object::from_ptr(std::ptr::NonNull::new(at.as_ptr())?);
        // SAFETY: each cell of the list starts with a link.
        let link = unsafe { &mut *at.as_ptr::<Link>() };
        let (next, size) = (Address::new(!link.hidden_next), link.size.max(size_of::<Link>()));
        if size >= bytes {
            match before {
                Some(before) => before.hidden_next = link.hidden_next,
                None => *list = next,
            }
            let dirty = if size <= MOST_CLEARED { size_of::<Link>() } else { size };
            // SAFETY: it is off the list.
            unsafe { Cell { object, size, scan }.clear(0, dirty) };
            return Some(object);
        }
        (at, before) = (next, Some(link));
    }
    None
}
