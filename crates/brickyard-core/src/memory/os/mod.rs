//! Every system call that the collector makes.

use super::{Address, Span};
use std::io;
use std::time::Duration;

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

fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(4096)
}

/// The core that the calling thread is running on.
pub fn current_cpu() -> usize {
    // SAFETY: `sched_getcpu` has no preconditions.
    usize::try_from(unsafe { libc::sched_getcpu() }).unwrap_or(0)
}

/// How long the calling thread has run for.
pub(crate) fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid for writing.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// The stack that the calling thread was started on.
pub fn thread_stack() -> Option<Span> {
    let mut attributes = std::mem::MaybeUninit::uninit();
    let (mut start, mut len) = (std::ptr::null_mut(), 0);
    // SAFETY: the attributes are used only once they are initialised, and are destroyed once.
    unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) != 0 {
            return None;
        }
        let result = libc::pthread_attr_getstack(attributes.as_ptr(), &raw mut start, &raw mut len);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
        (result == 0).then(|| Span::sized(Address::from_ptr(start), len))
    }
}

/// How many cores this thread may run on.
pub fn cpu_affinity_count() -> usize {
    let mut mask = [0u64; 128];
    // SAFETY: the kernel writes at most the size given.
    let result =
        unsafe { libc::sched_getaffinity(0, size_of_val(&mask), mask.as_mut_ptr().cast()) };
    let count: u32 = mask.iter().map(|word| word.count_ones()).sum();
    if result == 0 { (count as usize).max(1) } else { 1 }
}

/// The limit on this process's address space, if there is one.
pub fn address_space_limit() -> Option<usize> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is valid for writing.
    let result = unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    (result == 0 && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
}

/// The machine's memory in bytes.
pub fn physical_memory() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    usize::try_from(pages).map_or(1 << 30, |pages| pages * page_size())
}
