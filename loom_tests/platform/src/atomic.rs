//! Atomics that can lie in mapped memory, as the core's do and loom's cannot.
//!
//! The latest value is kept in place. Once [`locations`] says that threads share the location, every
//! access also goes to its twin, a loom atomic, with the caller's ordering, and loom decides what a
//! load sees.

use crate::locations::{self, Name, Place};
use crate::twin::Twin;
use std::cell::{Cell, UnsafeCell};
use std::ops::{BitAnd, BitOr};
use std::panic::Location;
use std::rc::Rc;
use std::sync::atomic::{self as real, Ordering};

pub type AtomicBool = Atomic<bool>;
pub type AtomicU8 = Atomic<u8>;
pub type AtomicI16 = Atomic<i16>;
pub type AtomicU32 = Atomic<u32>;
pub type AtomicU64 = Atomic<u64>;
pub type AtomicIsize = Atomic<isize>;
pub type AtomicPtr<T> = Atomic<*mut T>;
/// The core moves these counters between uses, so an address would not identify them.
pub type AtomicUsize = Atomic<usize, Numbered>;

/// What an atomic can hold.
pub trait Value: Copy {
    fn bits(self) -> u64;
    fn from_bits(bits: u64) -> Self;
    /// Really atomic, as the models that run side by side share the core's statics.
    ///
    /// # Safety
    /// The pointer is valid and aligned.
    unsafe fn read(place: *mut Self) -> Self;
    /// # Safety
    /// As for `read`.
    unsafe fn write(self, place: *mut Self);
}

macro_rules! value {
    ($([$($generic:ident)?] $type:ty, $real:ty, $to_bits:expr, $from_bits:expr;)*) => {$(
        impl<$($generic)?> Value for $type {
            #[inline(always)]
            fn bits(self) -> u64 {
                $to_bits(self)
            }
            #[inline(always)]
            fn from_bits(bits: u64) -> Self {
                $from_bits(bits)
            }
            #[inline(always)]
            unsafe fn read(place: *mut Self) -> Self {
                // SAFETY: the caller's promise.
                unsafe { <$real>::from_ptr(place) }.load(Ordering::Relaxed)
            }
            #[inline(always)]
            unsafe fn write(self, place: *mut Self) {
                // SAFETY: the caller's promise.
                unsafe { <$real>::from_ptr(place) }.store(self, Ordering::Relaxed)
            }
        }
    )*};
}

value! {
    [] bool, real::AtomicBool, u64::from, |bits| bits != 0;
    [] u8, real::AtomicU8, u64::from, |bits| bits as u8;
    [] i16, real::AtomicI16, |value| value as u64, |bits| bits as i16;
    [] u32, real::AtomicU32, u64::from, |bits| bits as u32;
    [] u64, real::AtomicU64, u64::from, u64::from;
    [] isize, real::AtomicIsize, |value| value as u64, |bits| bits as isize;
    [] usize, real::AtomicUsize, |value| value as u64, |bits| bits as usize;
    [T] *mut T, real::AtomicPtr<T>, |pointer: *mut T| pointer.expose_provenance() as u64,
        |bits| std::ptr::with_exposed_provenance_mut(bits as usize);
}

/// How one atomic is told from another. All-zero bytes are `NEW`.
pub trait Identity {
    const NEW: Self;
    fn name(&self, address: usize) -> Name;
}

pub struct Addressed;

impl Identity for Addressed {
    const NEW: Self = Self;
    #[inline(always)]
    fn name(&self, address: usize) -> Name {
        Name::Address(address)
    }
}

pub struct Numbered(Cell<usize>);

impl Identity for Numbered {
    const NEW: Self = Self(Cell::new(0));
    fn name(&self, _: usize) -> Name {
        if self.0.get() == 0 {
            self.0.set(locations::fresh_number());
        }
        Name::Number(self.0.get())
    }
}

#[repr(C)]
pub struct Atomic<T: Value, I: Identity = Addressed> {
    value: UnsafeCell<T>,
    identity: I,
}

// SAFETY: the value is accessed atomically, and all of a model's threads run on one of the system's.
unsafe impl<T: Value, I: Identity> Sync for Atomic<T, I> {}
// SAFETY: as above.
unsafe impl<T: Value, I: Identity> Send for Atomic<T, I> {}

#[inline]
fn releases(order: Ordering) -> bool {
    !matches!(order, Ordering::Relaxed | Ordering::Acquire)
}

impl<T: Value, I: Identity> Atomic<T, I> {
    pub const fn new(value: T) -> Self {
        Self { value: UnsafeCell::new(value), identity: I::NEW }
    }

    pub fn into_inner(self) -> T {
        self.latest()
    }

    fn latest(&self) -> T {
        // SAFETY: the cell is ours.
        unsafe { T::read(self.value.get()) }
    }

    fn set_latest(&self, value: T) {
        // SAFETY: the cell is ours.
        unsafe { value.write(self.value.get()) }
    }

    /// `new` is what the access would write if it happened now, and with which ordering.
    #[track_caller]
    fn twin(&self, new: Option<(T, Ordering)>) -> Option<Rc<Twin>> {
        if !locations::are_tracked() {
            return None;
        }
        let (address, value) = (self.value.get().addr(), self.latest().bits());
        let place = Place { name: self.identity.name(address), address, site: Location::caller() };
        let informs = new.is_some_and(|(new, order)| new.bits() != value || releases(order));
        locations::access(place, value, informs)
    }

    /// What an access has seen, given what its twin, if any, said. Loom may have run other threads
    /// meanwhile, and they may have found that twins cannot be trusted in this execution.
    fn seen(&self, by_twin: Option<u64>) -> T {
        by_twin.filter(|_| !locations::has_missed()).map_or_else(|| self.latest(), T::from_bits)
    }

    #[track_caller]
    #[inline]
    pub fn load(&self, order: Ordering) -> T {
        if locations::are_tracked() { self.load_in_race(order) } else { self.latest() }
    }

    #[track_caller]
    #[inline(never)]
    fn load_in_race(&self, order: Ordering) -> T {
        self.seen(self.twin(None).map(|twin| twin.load(order)))
    }

    #[track_caller]
    #[inline]
    pub fn store(&self, value: T, order: Ordering) {
        if locations::are_tracked() {
            self.store_in_race(value, order)
        } else {
            self.set_latest(value)
        }
    }

    #[track_caller]
    #[inline(never)]
    fn store_in_race(&self, value: T, order: Ordering) {
        if let Some(twin) = self.twin(Some((value, order))) {
            twin.store(value.bits(), order);
        }
        self.set_latest(value);
    }

    #[track_caller]
    fn modify(&self, order: Ordering, change: impl Fn(T) -> T) -> T {
        let twin = self.twin(Some((change(self.latest()), order)));
        let change_bits = |old| change(T::from_bits(old)).bits();
        let old = self.seen(twin.map(|twin| twin.modify(order, &change_bits)));
        self.set_latest(change(old));
        old
    }

    #[track_caller]
    pub fn compare_exchange(
        &self,
        old: T,
        new: T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<T, T> {
        let matches = self.latest().bits() == old.bits();
        let twin = self.twin(matches.then_some((new, success)));
        let seen = self
            .seen(twin.map(|twin| twin.compare_exchange(old.bits(), new.bits(), success, failure)));
        if seen.bits() != old.bits() {
            return Err(seen);
        }
        self.set_latest(new);
        Ok(old)
    }

    #[track_caller]
    pub fn fetch_update(
        &self,
        success: Ordering,
        failure: Ordering,
        mut change: impl FnMut(T) -> Option<T>,
    ) -> Result<T, T> {
        let mut old = self.load(failure);
        while let Some(new) = change(old) {
            match self.compare_exchange(old, new, success, failure) {
                Ok(old) => return Ok(old),
                Err(seen) => old = seen,
            }
        }
        Err(old)
    }
}

macro_rules! modifications {
    ($($name:ident [$($bound:tt)*] $change:expr;)*) => {
        impl<T: Value, I: Identity> Atomic<T, I> {$(
            #[track_caller]
            pub fn $name(&self, operand: T, order: Ordering) -> T
            where
                T: $($bound)*,
            {
                let change: fn(T, T) -> T = $change;
                self.modify(order, |old| change(old, operand))
            }
        )*}
    };
}

modifications! {
    swap [Sized] |_, new| new;
    fetch_add [Sized] |old, more| T::from_bits(old.bits().wrapping_add(more.bits()));
    fetch_sub [Sized] |old, less| T::from_bits(old.bits().wrapping_sub(less.bits()));
    fetch_and [BitAnd<Output = T>] T::bitand;
    fetch_or [BitOr<Output = T>] T::bitor;
    fetch_min [Ord] T::min;
    fetch_max [Ord] T::max;
}

impl AtomicU64 {
    /// # Safety
    /// As for the original.
    pub unsafe fn from_ptr<'a>(place: *mut u64) -> &'a Self {
        // SAFETY: the caller's promise, and the identity takes no room.
        unsafe { &*place.cast() }
    }
}

impl<T: Value + Default, I: Identity> Default for Atomic<T, I> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: Value, I: Identity> Drop for Atomic<T, I> {
    fn drop(&mut self) {
        if locations::are_tracked() {
            locations::forget(self.identity.name(self.value.get().addr()));
        }
    }
}
