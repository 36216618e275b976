//! Weak references, ephemerons and finalizers.

use std::ptr;

use brickyard_core::{self as core, Layout, Placement};

use super::{Handle, HandleKind, Mutator, Object, Word};
use crate::{Collector, Error};

static SHORT: Layout = Layout::weak(core::Weakness::Short);
static LONG: Layout = Layout::weak(core::Weakness::Long);
static EPHEMERON: Layout = Layout::weak(core::Weakness::Ephemeron);

/// When a weak reference is cleared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weakness {
    /// Before its target is finalized.
    Short,
    /// Once not even a finalizer can reach its target.
    Long,
}

impl Mutator {
    /// Allocates an object that refers to `target` without keeping it alive. It may collect.
    ///
    /// # Errors
    /// As for [`alloc`](Self::alloc).
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The word is valid.
    /// 3. The result's payload is never written, and is read only through this mutator's methods.
    pub unsafe fn weak(&self, target: Word, weakness: Weakness) -> Result<Object, Error> {
        let layout = match weakness {
            Weakness::Short => &SHORT,
            Weakness::Long => &LONG,
        };
        // SAFETY: contracts 1 and 2.
        unsafe { self.allocate_holding(layout, [target]) }
    }

    /// Allocates an object that keeps `value` alive for as long as something else keeps `key`
    /// alive, and then forgets both. It may collect.
    ///
    /// # Errors
    /// As for [`alloc`](Self::alloc).
    ///
    /// # Safety
    /// 1. All that [`weak`](Self::weak) asks, for both words.
    pub unsafe fn ephemeron(&self, key: Word, value: Word) -> Result<Object, Error> {
        // SAFETY: contract 1.
        unsafe { self.allocate_holding(&EPHEMERON, [key, value]) }
    }

    /// A weak reference's target or an ephemeron's key; null once it has been cleared.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the object is neither.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The object is live.
    pub unsafe fn weak_target(&self, weak: Object) -> Result<Word, Error> {
        // SAFETY: contracts 1 and 2.
        unsafe { self.read_weak(weak, &[&SHORT, &LONG, &EPHEMERON], 0) }
            .ok_or(Error::Invalid("the object is not a weak reference or an ephemeron"))
    }

    /// An ephemeron's value; null once it has been cleared.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the object is not an ephemeron.
    ///
    /// # Safety
    /// 1. All that [`weak_target`](Self::weak_target) asks.
    pub unsafe fn ephemeron_value(&self, ephemeron: Object) -> Result<Word, Error> {
        // SAFETY: contract 1.
        unsafe { self.read_weak(ephemeron, &[&EPHEMERON], 1) }
            .ok_or(Error::Invalid("the object is not an ephemeron"))
    }

    /// Calls `finalizer` once, with a handle to `object`, some time after that has become
    /// unreachable. The object and all that it refers to are intact, and may be kept.
    ///
    /// It runs outside the heap, on the finalizer thread or in [`Collector::run_finalizers`], and in
    /// no particular order. Finalizers that are left when the collector ends are not run.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The object is live.
    pub unsafe fn add_finalizer(
        &self,
        object: Object,
        finalizer: impl FnOnce(&Collector, Handle) + Send + 'static,
    ) {
        let finalizer: core::Finalizer = Box::new(move |lent, handle| {
            finalizer(&Collector { core: lent.collector().clone() }, Handle(handle));
        });
        // SAFETY: contracts 1 and 2.
        unsafe { self.local().add_finalizer(object.0, finalizer) }
    }

    /// # Safety
    /// 1. The mutator is inside, and the words are valid and fill the layout.
    unsafe fn allocate_holding<const N: usize>(
        &self,
        layout: &'static Layout,
        mut words: [Word; N],
    ) -> Result<Object, Error> {
        // SAFETY: contract 1; handles carry the words across a collection.
        unsafe {
            let object = match self.allocate_at_once(layout, 0, Placement::Any) {
                Some(object) => object,
                None => {
                    let handles = words.map(|word| self.handle(word, HandleKind::Strong));
                    let object = self.allocate_collecting(layout, 0, Placement::Any)?;
                    words = handles.map(|handle| self.handle_get(&handle));
                    object
                }
            };
            object.as_ptr().cast::<[Word; N]>().write(words);
            Ok(object)
        }
    }

    /// # Safety
    /// 1. The mutator is inside, the object is live, and each layout has a word `index`.
    unsafe fn read_weak(&self, weak: Object, layouts: &[&Layout], index: usize) -> Option<Word> {
        // SAFETY: contract 1.
        unsafe {
            let is_weak =
                layouts.iter().any(|&layout| ptr::eq(layout, self.local().describe(weak.0).0));
            let read =
                if index == 0 { core::Local::read_weak } else { core::Local::read_ephemeron_value };
            is_weak.then(|| Word(read(self.local(), weak.slot(index).to_core())))
        }
    }
}
