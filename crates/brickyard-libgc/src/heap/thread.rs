//! The record of a registered thread, and the roll of them.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use brickyard_core::{Address, Mutator};

use super::freed::Freed;
use super::instance::Heap;
use super::usage::{ALLOCATED, FREED_SINCE_COLLECTION};
use crate::base::NULL;
use crate::base::lock::{Guarded, Held, lock};
use crate::base::messages::fatal;
use crate::world::presence::{self, Presence, unstoppable};
use crate::world::stack::Stack;

/// What it takes to allocate.
pub struct Allocator {
    pub mutator: Mutator,
    pub freed: RefCell<Freed>,
    /// Bytes that have yet to be handed in.
    pub allocated_bytes: Cell<usize>,
    pub freed_bytes: Cell<usize>,
}

/// Other threads use only the presence, the stack and the numbers, unless this one is at rest.
#[repr(C)]
pub struct Thread {
    /// First, so that the current presence is the current thread.
    pub presence: Presence,
    pub allocator: Allocator,
    pub stack: Stack,
    pub pthread: libc::pthread_t,
    /// The kernel's number for it.
    pub task: AtomicUsize,
    is_ending: Cell<bool>,
}

/// A thread on the roll. It is freed only under the allocation lock, once it has been taken off.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Registered(NonNull<Thread>);

// SAFETY: `Thread` says how it is shared.
unsafe impl Send for Registered {}

pub static ROLL: Guarded<Vec<Registered>> = Guarded::new(Vec::new());
/// For the threads that are not registered, or are in a blocking call.
static SHARED_ALLOCATOR: Guarded<Option<Allocator>> = Guarded::new(None);
/// Holds the record even in a blocking call, and takes it off the roll when the thread ends.
static KEY: OnceLock<libc::pthread_key_t> = OnceLock::new();

impl Allocator {
    fn new() -> Self {
        let (freed, allocated_bytes, freed_bytes) = Default::default();
        Self {
            mutator: Heap::get().collector.attach_foreign(),
            freed,
            allocated_bytes,
            freed_bytes,
        }
    }

    /// Lends `work` the calling thread's. No collection begins meanwhile.
    pub fn with<R>(work: impl FnOnce(&Self) -> R) -> R {
        match Thread::current() {
            Some(thread) => unstoppable(|| work(&thread.allocator)),
            None => work(SHARED_ALLOCATOR.get(&lock()).get_or_insert_with(Self::new)),
        }
    }

    pub fn hand_in_counts(&self) {
        ALLOCATED.fetch_add(self.allocated_bytes.take(), Relaxed);
        if self.freed_bytes.get() != 0 {
            FREED_SINCE_COLLECTION.fetch_add(self.freed_bytes.take(), Relaxed);
        }
    }
}

impl Thread {
    /// The calling thread, if it is registered and not in a blocking call. The reference must not be kept
    /// across a call of the program's code, which may unregister it.
    #[inline(always)]
    pub fn current<'a>() -> Option<&'a Self> {
        // SAFETY: only `register` makes a presence current, and that is the first field.
        unsafe { presence::current().cast::<Self>().as_ref() }
    }
}

impl Registered {
    /// The calling thread, even in a blocking call.
    pub fn current() -> Option<Self> {
        // SAFETY: the key has been made.
        NonNull::new(unsafe { libc::pthread_getspecific(*KEY.get()?) }.cast()).map(Self)
    }

    /// The handle that the program is given.
    pub fn address(self) -> Address {
        Address::from_ptr(self.0.as_ptr())
    }
}

impl Deref for Registered {
    type Target = Thread;
    fn deref(&self) -> &Thread {
        // SAFETY: it is used by its own thread, or under the lock.
        unsafe { self.0.as_ref() }
    }
}

impl AsRef<Presence> for Registered {
    fn as_ref(&self) -> &Presence {
        &self.presence
    }
}

pub fn task_number() -> usize {
    // SAFETY: `gettid` has no preconditions.
    unsafe { libc::syscall(libc::SYS_gettid) as usize }
}

fn set_key(value: Address) {
    let key = KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: `key` is writable.
        if unsafe { libc::pthread_key_create(&raw mut key, Some(on_thread_end)) } != 0 {
            fatal("the process has no thread key left");
        }
        key
    });
    // SAFETY: the key has been made.
    unsafe { libc::pthread_setspecific(*key, value.as_ptr()) };
}

/// Registers the calling thread, which is not yet.
pub fn register(held: &Held, stack: Stack) {
    let thread = Registered(NonNull::from(Box::leak(Box::new(Thread {
        presence: Presence::default(),
        allocator: Allocator::new(),
        stack,
        // SAFETY: `pthread_self` has no preconditions.
        pthread: unsafe { libc::pthread_self() },
        task: task_number().into(),
        is_ending: Cell::new(false),
    }))));
    presence::unblock_stop_signal();
    set_key(thread.address());
    ROLL.get(held).push(thread);
    // SAFETY: it stays until `unregister`, which sets null first.
    unsafe { presence::set_current(thread.address().as_ptr()) };
}

/// `thread` is the caller.
pub fn unregister(thread: Registered) {
    let held = lock();
    set_key(NULL);
    // SAFETY: null is always allowed.
    unsafe { presence::set_current(NULL.as_ptr()) };
    ROLL.get(&held).retain(|&other| other != thread);
    thread.allocator.hand_in_counts();
    // SAFETY: `register` boxed it, and nothing else refers to it now.
    drop(unsafe { Box::from_raw(thread.0.as_ptr()) });
}

/// Waits one round, as the destructors of the program's own keys may still use objects.
extern "C" fn on_thread_end(record: *mut libc::c_void) {
    let Some(thread) = NonNull::new(record.cast()).map(Registered) else { return };
    if thread.is_ending.replace(true) {
        return unregister(thread);
    }
    set_key(thread.address());
    if Thread::current().is_none() {
        // It was cancelled in a blocking call.
        presence::end_rest(&thread.presence);
    }
}
