//! The process's one collector, and finding its objects.

use std::sync::OnceLock;

use brickyard_core::{Address, Collector, Object, Scan, Word};

use crate::base::{Range, load, words};
use crate::world::presence::unstoppable;

pub struct Heap {
    pub collector: Collector,
    /// Where objects can be.
    pub range: Range,
}

pub static HEAP: OnceLock<Heap> = OnceLock::new();

/// An object with all of the memory that it may use.
#[derive(Clone, Copy)]
pub struct Cell {
    pub object: Object,
    pub size: usize,
    pub scan: Scan,
}

impl Cell {
    /// The one that `address` points into, which may be dead.
    pub fn at(address: Address) -> Option<Self> {
        let heap = HEAP.get().filter(|heap| heap.range.contains(&address))?;
        // SAFETY: no pause begins while a registered thread is unstoppable, and a pause's own calls come
        // before its sweep. Any other thread may ask only about objects that are kept alive for it.
        let (object, size, scan) = unstoppable(|| unsafe { heap.collector.untyped_at(address) })?;
        Some(Self { object, size, scan })
    }

    pub fn start(self) -> Address {
        self.object.address()
    }

    pub fn end(self) -> Address {
        self.start() + self.size
    }

    /// Zeroes it from `offset` up to `end`.
    ///
    /// # Safety
    /// The object is there, and nobody needs those bytes.
    pub unsafe fn clear(self, offset: usize, end: usize) {
        assert!(offset <= end && end <= self.size);
        // SAFETY: the bytes are in the cell.
        unsafe { (self.start() + offset).as_ptr::<u8>().write_bytes(0, end - offset) };
    }
}

impl Heap {
    /// For code that runs only once the collector has started.
    pub fn get() -> &'static Self {
        HEAP.get().expect("the collector has started")
    }

    /// Passes on each word in `range` that could point to an object.
    ///
    /// # Safety
    /// The range is readable.
    #[inline]
    pub unsafe fn find_pointers(&self, range: Range, mut each: impl FnMut(Word)) {
        let (start, len) = (self.range.start.get(), self.range.end - self.range.start);
        for word in words(range) {
            // SAFETY: it is an aligned word of the range.
            let word = unsafe { load(word) };
            if word.get().wrapping_sub(start) < len {
                each(word.into());
            }
        }
    }
}
