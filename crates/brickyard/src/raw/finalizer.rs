//! Finalizers.

use brickyard_core::{self as core, Caller};

use super::{Handle, Mutator, Object, StackScan, Word};
use crate::Collector;

type Function = fn(&Mutator, Object, Word);

impl Mutator {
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
        let finalizer = core::Mutator::finalizer(move |lent, handle| {
            finalizer(&Collector { core: lent.collector().clone() }, Handle(handle));
        });
        // SAFETY: contracts 1 and 2.
        unsafe { self.local().add_finalizer(object.0, finalizer) }
    }

    /// The same for a function, with a word of data that is kept alive and moved for it until it has
    /// run. So data that refers to the object keeps that from ever being finalized.
    ///
    /// The function is lent a mutator that is inside and scans its stack. It is given the object and the
    /// data, which do not move until it returns. This takes no memory from `malloc` for each object.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The object is live, and the word is valid.
    #[inline]
    pub unsafe fn add_finalizer_with_data(
        &self,
        object: Object,
        finalizer: fn(&Mutator, Object, Word),
        data: Word,
    ) {
        self.core_collector().call_finalizers_with(|| Box::new(new_caller));
        let function = (finalizer as *const ()).expose_provenance();
        // SAFETY: contracts 1 and 2.
        unsafe { self.local().add_call(object.0, function, data.0, true) }
    }

    /// For the C interface: a finalizer for the caller that [`Collector::__call_finalizers_with`] gave.
    ///
    /// # Safety
    /// 1. The mutator is inside, the object is live, and the word is valid if it `is_traced`.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn __add_call(&self, object: Object, function: usize, data: Word, is_traced: bool) {
        // SAFETY: contract 1.
        unsafe { self.local().add_call(object.0, function, data.0, is_traced) }
    }
}

struct Lent(Mutator);

fn new_caller(collector: &core::Collector) -> Option<Box<dyn Caller>> {
    let collector = Collector { core: collector.clone() };
    // The system may be unable to say where the stack is, and the finalizers must still run.
    let mutator = Mutator::attach(&collector, StackScan::Conservative)
        .or_else(|_| Mutator::attach(&collector, StackScan::Never));
    Some(Box::new(Lent(mutator.ok()?)))
}

impl Caller for Lent {
    fn enter(&mut self) -> bool {
        _ = if self.0.is_inside() { self.0.poll() } else { self.0.enter() };
        self.0.is_inside()
    }

    unsafe fn call(&mut self, function: usize, object: *mut u8, data: u64) {
        let function = std::ptr::with_exposed_provenance::<()>(function);
        // SAFETY: `add_finalizer_with_data` made it of such a function.
        let function = unsafe { std::mem::transmute::<*const (), Function>(function) };
        let object = Object::from_ptr(object).expect("a finalizer has an object");
        function(&self.0, object, Word(core::Word::new(data)));
    }

    fn leave(&mut self) {
        _ = self.0.leave();
    }
}
