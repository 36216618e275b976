//! Trying work again, after ever harder collections.

use brickyard_core::Local;

use crate::OutOfMemory;

/// More than one, because another thread may take the room that a collection has made.
const FULL_RETRIES: usize = 2;

/// Follows up an attempt that ran out of memory. `attempt` enters the heap afresh, and
/// `collect_fully` says whether it could.
#[cold]
pub(crate) fn retry<Thread, R>(
    thread: &mut Thread,
    local: impl Fn(&Thread) -> &Local,
    mut attempt: impl FnMut(&mut Thread) -> Result<R, OutOfMemory>,
    collect_fully: impl Fn(&mut Thread) -> bool,
) -> Result<R, OutOfMemory> {
    if local(thread).take_thrashing() {
        return Err(OutOfMemory);
    }
    // This entry makes room by itself, but only for the one allocation that failed.
    let mut result = attempt(thread);
    for _ in 0..FULL_RETRIES {
        if result.is_ok() || !collect_fully(thread) {
            break;
        }
        result = attempt(thread);
    }
    result
}
