//! What the handshake has established, as values that functions can ask for. They cost nothing.

use std::marker::PhantomData;

/// Proof that the world is stopped, and that the mutators have given up their chunks, so that every
/// region can be walked. The pause may lend it to its workers.
#[derive(Clone, Copy)]
pub struct Stopped<'a>(PhantomData<&'a ()>);

impl<'a> Stopped<'a> {
    /// # Safety
    /// What it proves holds for all of `'a`.
    pub unsafe fn assume() -> Self {
        Self(PhantomData)
    }

    /// A pause excludes other pauses as well as a mutator does.
    pub fn as_inside(self) -> Inside<'a> {
        Inside(PhantomData)
    }
}

/// Proof that this thread is inside the heap: no other thread's pause can begin, so nothing moves,
/// no region with objects changes generation, and marking neither opens nor closes.
#[derive(Clone, Copy)]
pub struct Inside<'a>(PhantomData<(&'a (), *const ())>);

impl Inside<'_> {
    /// # Safety
    /// This thread is inside whenever the proof is used.
    #[inline(always)]
    pub unsafe fn assume() -> Self {
        Self(PhantomData)
    }
}
