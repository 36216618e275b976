//! Mapping memory, and advice about it.

use crate::memory::{Address, Span};
use std::io;

/// Maps zeroed memory that costs nothing until it is touched.
pub fn map(bytes: usize) -> io::Result<Span> {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    let access = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: a new anonymous mapping at an address of the kernel's choice aliases nothing.
    let start = unsafe { libc::mmap(std::ptr::null_mut(), bytes, access, flags, -1, 0) };
    if start == libc::MAP_FAILED {
        return Err(io::Error::last_os_error());
    }
    Ok(Span::sized(Address::from_ptr(start), bytes))
}

/// # Safety
/// `span` came from [`map`] and is never used again.
pub unsafe fn unmap(span: Span) {
    // SAFETY: the caller's promise.
    unsafe { libc::munmap(span.start.as_ptr(), span.len()) };
}

/// Gives the whole pages in `span` back to the system, and says whether it took them. If so, they
/// read as zero from then on.
///
/// # Safety
/// `span` lies in a mapping of ours, and nothing needs its contents.
pub unsafe fn release(span: Span) -> bool {
    let page = page_size();
    let pages = Span::new(span.start.align_up(page), span.end.align_down(page));
    // SAFETY: the caller's promise; the range stays mapped.
    pages.is_empty()
        || unsafe { libc::madvise(pages.start.as_ptr(), pages.len(), libc::MADV_DONTNEED) } == 0
}

/// Asks for, or refuses, transparent huge pages. A kernel without them ignores it.
pub fn advise_huge_pages(span: Span, wanted: bool) {
    let advice = if wanted { libc::MADV_HUGEPAGE } else { libc::MADV_NOHUGEPAGE };
    // SAFETY: this advice changes no contents.
    unsafe { libc::madvise(span.start.as_ptr(), span.len(), advice) };
}

/// Backs `span` with memory now. A kernel before 5.14 ignores it.
pub(crate) fn populate(span: Span) {
    // SAFETY: this advice changes no contents.
    unsafe { libc::madvise(span.start.as_ptr(), span.len(), libc::MADV_POPULATE_WRITE) };
}

/// Has the pages of `span` read as zero in a forked child. A kernel before 4.14 ignores it.
pub(crate) fn wipe_on_fork(span: Span) {
    // SAFETY: this advice changes no contents in this process.
    unsafe { libc::madvise(span.start.as_ptr(), span.len(), libc::MADV_WIPEONFORK) };
}

pub(crate) fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(4096)
}
