//! What is not supported. The symbols exist, so that a program which never calls them still starts.

use std::ffi::c_int;

use super::forward;
use crate::base::messages::unsupported;

forward! {
    GC_clear_mark_bit() = unsupported("GC_clear_mark_bit");
    GC_print_free_list() = unsupported("GC_print_free_list");
    GC_set_find_leak(is_on: c_int) = refuse_if(is_on, "finding leaks (GC_set_find_leak)");
    GC_set_pages_executable(is_on: c_int) = refuse_if(is_on, "an executable heap (GC_set_pages_executable)");
    GC_get_pages_executable() -> c_int = 0;
}

fn refuse_if(is_on: c_int, what: &str) {
    if is_on != 0 {
        unsupported(what);
    }
}
