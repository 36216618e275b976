//! Mapping memory, and advice about it.

use crate::memory::{Address, Span};
use std::io;

/// What a mapping allows. The system charges a process only for what it may write.
#[derive(Clone, Copy)]
#[repr(i32)]
pub(crate) enum Access {
    None = libc::PROT_NONE,
    Read = libc::PROT_READ,
    Write = libc::PROT_READ | libc::PROT_WRITE,
}

const ANONYMOUS: libc::c_int = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;

fn mapped(start: *mut libc::c_void, bytes: usize) -> io::Result<Span> {
    if start == libc::MAP_FAILED {
        return Err(io::Error::last_os_error());
    }
    Ok(Span::sized(Address::from_ptr(start), bytes))
}

fn checked(result: libc::c_int) -> io::Result<()> {
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Maps address space with no access. If the process locks its future memory, this is locked, and
/// fails with [`io::ErrorKind::WouldBlock`] beyond what it may lock.
pub(crate) fn map(bytes: usize) -> io::Result<Span> {
    let anywhere = std::ptr::null_mut();
    // SAFETY: a new anonymous mapping at an address of the kernel's choice aliases nothing.
    mapped(unsafe { libc::mmap(anywhere, bytes, Access::None as _, ANONYMOUS, -1, 0) }, bytes)
}

/// Like [`map`], but never locked: a mapping that is unlocked while small stays so as it grows.
pub(crate) fn map_unlocked(bytes: usize) -> io::Result<Span> {
    let seed = map(page_size())?;
    unlock(seed);
    // SAFETY: nothing else knows of the seed, which is still there if this fails.
    unsafe {
        mapped(libc::mremap(seed.start.as_ptr(), seed.len(), bytes, libc::MREMAP_MAYMOVE), bytes)
            .inspect_err(|_| unmap(seed))
    }
}

/// Replaces whole pages by zeros that can only be read, and so are not charged for.
///
/// # Safety
/// `pages` lie in a mapping of ours, and nothing needs their contents or writes to them.
pub(crate) unsafe fn map_again_for_reading(pages: Span) -> io::Result<()> {
    let (start, flags) = (pages.start.as_ptr(), ANONYMOUS | libc::MAP_FIXED);
    // SAFETY: the caller's promise.
    mapped(unsafe { libc::mmap(start, pages.len(), Access::Read as _, flags, -1, 0) }, 0).map(drop)
}

/// # Safety
/// `pages` lie in a mapping of ours, and nothing needs more access to them.
pub(crate) unsafe fn protect(pages: Span, access: Access) -> io::Result<()> {
    // SAFETY: the caller's promise.
    checked(unsafe { libc::mprotect(pages.start.as_ptr(), pages.len(), access as _) })
}

pub(crate) fn is_locked(pages: Span) -> bool {
    // SAFETY: this does nothing to anonymous memory, but is refused for what is locked.
    checked(unsafe { libc::msync(pages.start.as_ptr(), pages.len(), libc::MS_INVALIDATE) })
        .is_err_and(|error| error.kind() == io::ErrorKind::ResourceBusy)
}

/// Has each of the pages locked in memory from when it is first touched.
pub(crate) fn lock_on_fault(pages: Span) -> io::Result<()> {
    // SAFETY: locking changes no contents.
    checked(unsafe { libc::mlock2(pages.start.as_ptr(), pages.len(), libc::MLOCK_ONFAULT) })
}

pub(crate) fn unlock(pages: Span) {
    // SAFETY: unlocking changes no contents.
    unsafe { libc::munlock(pages.start.as_ptr(), pages.len()) };
}

/// # Safety
/// `span` came from [`map`] and is never used again.
pub(crate) unsafe fn unmap(span: Span) {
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
    let takes = |advice| unsafe { libc::madvise(pages.start.as_ptr(), pages.len(), advice) } == 0;
    // A kernel before 5.18 keeps locked pages.
    pages.is_empty() || takes(libc::MADV_DONTNEED) || takes(libc::MADV_DONTNEED_LOCKED)
}

/// Has the C library give its free pages back. Only glibc keeps many.
pub fn trim_malloc() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it changes no allocated memory.
    unsafe {
        libc::malloc_trim(0)
    };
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
