//! Warnings, fatal errors and the log of `GC_PRINT_STATS`. None of it uses the C library's streams.

use std::ffi::{CStr, CString, c_char, c_int};
use std::fmt::Display;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use super::variables::hooks;

hooks! {
    ON_WARNING: unsafe extern "C-unwind" fn(*const c_char, usize) = Some(print_warning), GC_get_warn_proc, GC_set_warn_proc;
    #[unsafe(no_mangle)] GC_on_abort: unsafe extern "C" fn(*const c_char) = Some(print_fatal), GC_get_abort_func, GC_set_abort_func;
}

pub static LOG_FILE: AtomicI32 = AtomicI32::new(libc::STDERR_FILENO);

unsafe extern "C" {
    fn dprintf(file: c_int, format: *const c_char, ...) -> c_int;
}

unsafe extern "C-unwind" fn print_warning(format: *const c_char, argument: usize) {
    // SAFETY: a warning is a format that takes at most one word.
    unsafe { dprintf(libc::STDERR_FILENO, format, argument) };
}

unsafe extern "C" fn print_fatal(message: *const c_char) {
    if !message.is_null() {
        // SAFETY: the hook is given a string or null.
        write_line(libc::STDERR_FILENO, unsafe { CStr::from_ptr(message) }.to_string_lossy());
    }
}

pub fn write_line(file: c_int, text: impl Display) {
    let line = format!("{text}\n");
    // SAFETY: the bytes are readable. Unlike `write`, this is no point of cancellation.
    unsafe { libc::syscall(libc::SYS_write, file, line.as_ptr(), line.len()) };
}

pub fn log(text: impl Display) {
    write_line(LOG_FILE.load(Relaxed), text);
}

/// Passes the program a `printf` format for one word. No thread may be stopped.
pub fn warn(format: &'static CStr, argument: usize) {
    // SAFETY: our formats take at most that word.
    ON_WARNING.get().inspect(|hook| unsafe { hook(format.as_ptr(), argument) });
}

/// Ends the process, through the program's hook.
#[cold]
pub fn fatal(message: impl Display) -> ! {
    let message = CString::new(format!("brickyard libgc: {message}")).unwrap_or_default();
    // SAFETY: it is a string.
    GC_on_abort.get().inspect(|hook| unsafe { hook(message.as_ptr()) });
    std::process::abort()
}

#[cold]
pub fn unsupported(what: &str) -> ! {
    fatal(format_args!("{what} is not supported"))
}
