//! Keeps the library's code loaded, once it has been used.
//!
//! Threads call into it as they end, through thread keys of ours and of Rust's standard library, and
//! the latter can be neither deleted nor made again without end. The shared library is linked so
//! that `dlclose` leaves it; a plug-in that contains the static library is marked here.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The loaded file that holds `address`.
fn file_at(address: *const c_void) -> Option<libc::Dl_info> {
    let mut file = MaybeUninit::uninit();
    // SAFETY: `dladdr` accepts any address, and fills `file` in when it succeeds.
    unsafe { (libc::dladdr(address, file.as_mut_ptr()) != 0).then(|| file.assume_init()) }
}

/// Call it before anything that starts a thread or sets a thread key.
pub fn stay_loaded() {
    // Not a `Once`: a constructor, which runs under the loader's lock, could be waiting for that.
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    if IS_DONE.load(Relaxed) {
        return;
    }
    // SAFETY: `getauxval` has no preconditions.
    let program = file_at(ptr::without_provenance(unsafe { libc::getauxval(libc::AT_PHDR) } as _));
    let ours = file_at(stay_loaded as *const c_void)
        .filter(|ours| program.is_none_or(|program| program.dli_fbase != ours.dli_fbase));
    if let Some(ours) = ours {
        let flags = libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE;
        // SAFETY: the name is the loader's own, and with `RTLD_NOLOAD` no constructor runs.
        unsafe { libc::dlopen(ours.dli_fname, flags) };
    }
    IS_DONE.store(true, Relaxed);
}
