//! Carrying the collector across every `fork`.
//!
//! The threads are not stopped, as `fork` goes on to take locks of the C library's that they may hold.
//! It is enough that none is inside the core or our allocator, or has the allocation lock.

use std::sync::MutexGuard;
use std::sync::atomic::Ordering::Relaxed;

use brickyard_core::{Address, ForkGuard};
use rustc_hash::FxHashSet;

use super::program::SUSPENDED;
use crate::base::lock::{Guarded, Held, lock};
use crate::base::messages::fatal;
use crate::heap::instance::Heap;
use crate::heap::thread::{ROLL, Registered, task_number};
use crate::heap::uncollectable;
use crate::world::allocator;

/// Dropped in this order.
struct Frozen {
    _allocator: allocator::Frozen,
    _uncollectable: MutexGuard<'static, FxHashSet<Address>>,
    _core: Option<ForkGuard<'static>>,
}

// SAFETY: it is made and dropped by the thread that forks.
unsafe impl Send for Frozen {}

static FROZEN: Guarded<Option<Frozen>> = Guarded::new(None);

pub fn install_handlers() {
    // SAFETY: the library is never unloaded.
    if unsafe { libc::pthread_atfork(Some(prepare), Some(in_parent), Some(in_child)) } != 0 {
        fatal("the system has no memory for our fork handlers");
    }
}

extern "C" fn prepare() {
    let held = lock();
    let core = Heap::get().collector.prepare_fork().ok();
    let _uncollectable = uncollectable::all();
    *FROZEN.get(&held) =
        Some(Frozen { _allocator: allocator::freeze(), _uncollectable, _core: core });
    held.keep();
}

fn thaw() -> Held {
    // SAFETY: `prepare` has kept it.
    let held = unsafe { Held::take_back() };
    FROZEN.get(&held).take();
    held
}

extern "C" fn in_parent() {
    thaw();
}

extern "C" fn in_child() {
    let (held, me) = (thaw(), Registered::current());
    // The lost threads' records leak: they may have been in the middle of a change.
    ROLL.get(&held).retain(|&thread| Some(thread) == me);
    SUSPENDED.get(&held).clear();
    me.inspect(|me| me.task.store(task_number(), Relaxed));
}
