//! The mutators of this thread. A pointer from C is used only if it is on this list, so one that is
//! null, detached or another thread's is an error and not a crash.

use std::cell::RefCell;
use std::ffi::c_void;
use std::mem::{ManuallyDrop, take};
use std::ptr;
use std::rc::Rc;
use std::sync::OnceLock;

use brickyard::raw::StackScan;

use crate::arguments::free;
use crate::collector::Collector;
use crate::error::{Failure, INTERNAL, NOT_ATTACHED, Result};
use crate::mutator::Mutator;

thread_local! {
    /// A destructor here would also run in `exit`, before the `atexit` handlers that still need it.
    static ATTACHED: ManuallyDrop<RefCell<Vec<Rc<Mutator>>>> =
        const { ManuallyDrop::new(RefCell::new(Vec::new())) };
}

#[inline]
fn find(is_wanted: impl Fn(&Mutator) -> bool) -> Option<Rc<Mutator>> {
    ATTACHED.with(|all| all.borrow().iter().find(|mutator| is_wanted(mutator)).cloned())
}

/// Runs `work`, which attaches and detaches nothing, if `pointer` is this thread's first mutator.
#[inline(always)]
pub fn with_first<T>(
    pointer: *const Mutator,
    work: impl FnOnce(&Mutator) -> Option<T>,
) -> Option<T> {
    ATTACHED
        .with(|all| work(all.try_borrow().ok()?.first().filter(|it| Rc::as_ptr(it) == pointer)?))
}

/// This thread's mutator of `collector`.
pub fn to(collector: &Collector) -> Option<Rc<Mutator>> {
    find(|mutator| ptr::eq(&*mutator.collector, collector))
}

/// The mutator at `pointer`, be it inside the heap or not.
#[inline]
pub fn at(pointer: *const Mutator) -> Result<Rc<Mutator>> {
    find(|mutator| ptr::eq(mutator, pointer)).ok_or_else(|| {
        let cause = if pointer.is_null() { "null" } else { "detached, or is another thread's" };
        Failure::new(NOT_ATTACHED, format_args!("the thread is not attached: `mutator` is {cause}"))
    })
}

/// The mutator at `pointer`, which must be inside the heap.
#[inline]
pub fn inside(pointer: *const Mutator) -> Result<Rc<Mutator>> {
    let mutator = at(pointer)?;
    if !mutator.raw.is_inside() {
        return Err(Failure::invalid(
            "the mutator is outside the heap: call brickyard_enter first",
        ));
    }
    Ok(mutator)
}

/// Runs `work` with this thread's mutator of `collector`, if it has one, outside the heap.
pub fn outside<T>(
    collector: &Collector,
    work: impl FnOnce(&brickyard::Collector) -> T,
) -> Result<T> {
    match to(collector).filter(|mutator| mutator.raw.is_inside()) {
        Some(mutator) => Ok(mutator.raw.outside(|| work(&collector.gc))?),
        None => Ok(work(&collector.gc)),
    }
}

/// Attaches this thread to `collector`, which it then holds in the way that `gc` does.
pub fn add(
    collector: &Collector,
    gc: &brickyard::Collector,
    scan: StackScan,
) -> Result<Rc<Mutator>> {
    let mutator = Rc::new(Mutator::new(collector, gc, scan)?);
    detach_when_thread_ends()?;
    ATTACHED.with(|all| all.borrow_mut().push(Rc::clone(&mutator)));
    Ok(mutator)
}

/// The mutator detaches when the calls that are using it have returned.
pub fn remove(mutator: &Rc<Mutator>) {
    ATTACHED.with(|all| all.borrow_mut().retain(|other| !Rc::ptr_eq(other, mutator)));
}

/// A thread that ended inside the heap would hold up every pause for ever.
fn detach_when_thread_ends() -> Result<()> {
    extern "C" fn detach_all(_: *mut c_void) {
        free(ATTACHED.with(|all| take(&mut *all.borrow_mut())));
    }
    static KEY: OnceLock<Option<libc::pthread_key_t>> = OnceLock::new();
    let key = KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: `key` is valid for writing.
        (unsafe { libc::pthread_key_create(&raw mut key, Some(detach_all)) } == 0).then_some(key)
    });
    // SAFETY: the key exists, and its value only has to be other than null.
    key.filter(|&key| unsafe { libc::pthread_setspecific(key, ptr::dangling()) } == 0)
        .map(drop)
        .ok_or_else(|| Failure::new(INTERNAL, "the process has run out of thread-specific keys"))
}
