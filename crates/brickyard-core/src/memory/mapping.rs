//! A reservation of address space, committed piece by piece and unmapped on drop.
//!
//! `ulimit -d` and strict overcommit charge for what is writable, touched or not, and `mlockall`
//! for what is mapped. So a reservation is neither writable nor locked, and committing makes it both.

use super::Span;
use super::os::{self, Access};
use std::io;

pub struct Mapping {
    whole: Span,
    aligned: Span,
    locking: Locking,
}

/// Whether the process was locking its future memory when a mapping was made.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Locking {
    No,
    Freely,
    /// And it may not lock all of the mapping.
    UpToALimit,
}

impl Mapping {
    /// `bytes` at a multiple of `align`, on small pages, with no access until they are committed.
    pub fn reserved(bytes: usize, align: usize) -> io::Result<Self> {
        let size = bytes + if align > os::page_size() { align } else { 0 };
        let (whole, locking) = match os::map(size) {
            Ok(whole) if os::is_locked(whole) => {
                os::unlock(whole);
                (whole, Locking::Freely)
            }
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                (os::map_unlocked(size)?, Locking::UpToALimit)
            }
            mapped => (mapped?, Locking::No),
        };
        os::advise_huge_pages(whole, false);
        Ok(Self { whole, aligned: Span::sized(whole.start.align_up(align), bytes), locking })
    }

    /// Pages that read as zero, and can be written once they are committed.
    pub fn readable(bytes: usize) -> io::Result<Self> {
        let mapping = Self::reserved(bytes, 1)?;
        // SAFETY: the mapping is new.
        unsafe { os::protect(mapping.whole, Access::Read) }.map(|()| mapping)
    }

    /// Pages of zeros that can be written.
    pub fn committed(bytes: usize) -> io::Result<Self> {
        let mapping = Self::reserved(bytes, 1)?;
        mapping.commit(mapping.span()).map(|()| mapping)
    }

    #[inline(always)]
    pub fn span(&self) -> Span {
        self.aligned
    }

    pub fn is_locking_limited(&self) -> bool {
        self.locking == Locking::UpToALimit
    }

    /// Makes the pages that `part` touches writable. Those that are already stay as they are.
    pub fn commit(&self, part: Span) -> io::Result<()> {
        assert!(self.aligned.start <= part.start && part.end <= self.aligned.end);
        let page = os::page_size();
        let pages = Span::new(part.start.align_down(page), part.end.align_up(page));
        // SAFETY: the pages are ours, and only gain access.
        unsafe { os::protect(pages, Access::Write) }?;
        if self.locking != Locking::No { os::lock_on_fault(pages) } else { Ok(()) }
    }

    /// Stops being charged for `pages`, which have been released. They can still be read, because a
    /// lookup that takes no lock may be late.
    ///
    /// # Safety
    /// The pages lie in this mapping, and are not written until they are committed again.
    pub unsafe fn decommit(&self, pages: Span) {
        // SAFETY: the caller's promise. If the system refuses, they are only charged for still.
        _ = unsafe {
            if self.locking != Locking::No {
                // A new mapping would be locked and filled at once.
                os::unlock(pages);
                os::protect(pages, Access::Read)
            } else {
                // Strict overcommit goes on charging for a mapping that was ever written.
                os::map_again_for_reading(pages)
            }
        };
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: whatever points into the mapping also keeps its owner alive.
        unsafe { os::unmap(self.whole) }
    }
}
