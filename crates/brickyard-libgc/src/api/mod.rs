//! The exported functions, apart from plain getters and setters.
//!
//! The contract of each is that of its declaration in libgc's headers, which "the header" refers to in a
//! `SAFETY` comment. An `Address` stands for a pointer that we do not follow here. Functions that can
//! reach the program's hooks or finalizers hold nothing meanwhile, as those may leave by `longjmp`.

mod allocate;
mod checks;
mod control;
mod experts;
mod finalize;
mod kinds;
mod malloc;
mod objects;
mod pthreads;
mod roots;
mod statistics;
mod suspend;
mod threads;
mod typed;
mod unsupported;

use std::ffi::c_int;

const SUCCESS: c_int = 0;
const DUPLICATE: c_int = 1;
const NOT_FOUND: c_int = 4;

/// Exports functions that only call another.
macro_rules! forward {
    ($($name:ident($($argument:tt: $type:ty),*) $(-> $result:ty)? = $call:expr;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C-unwind" fn $name($($argument: $type),*) $(-> $result)? {
            $call
        }
    )*};
}
use forward;
