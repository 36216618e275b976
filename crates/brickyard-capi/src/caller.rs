//! Calling finalizers. One mutator serves a whole run of them, and stays inside the heap meanwhile.

use std::ffi::c_void;
use std::ptr;
use std::rc::Rc;
use std::sync::Arc;

use brickyard::raw::{__Caller, StackScan};

use crate::attached;
use crate::collector::Collector;
use crate::error::{Result, or_zero};
use crate::mutator::Mutator;

type Function = unsafe extern "C" fn(*mut Mutator, *mut c_void, *mut c_void);

pub struct Caller {
    collector: Arc<Collector>,
    lent: brickyard::Collector,
    /// This thread's mutator, and whether it was attached for the finalizers.
    mutator: Option<(Rc<Mutator>, bool)>,
}

impl Caller {
    /// Has `collector` call its finalizers through these, if it does not yet.
    #[inline]
    pub fn install(collector: &Collector) {
        collector.gc.__call_finalizers_with(|| {
            // A strong count would keep the collector alive from inside itself.
            let this = collector.this.clone();
            move |lent: &brickyard::Collector| -> Option<Box<dyn __Caller>> {
                Some(Box::new(Self {
                    collector: this.upgrade()?,
                    lent: lent.clone(),
                    mutator: None,
                }))
            }
        });
    }

    /// The last finalizer may have left the heap, or have detached.
    fn try_enter(&mut self) -> Result<bool> {
        self.mutator.take_if(|(mutator, _)| attached::at(mutator.to_c()).is_err());
        let (mutator, _) = match (&mut self.mutator, attached::to(&self.collector)) {
            (Some(known), _) => known,
            (none, Some(own)) => none.insert((own, false)),
            (none, None) => none.insert((
                attached::add(&self.collector, &self.lent, StackScan::Conservative)?,
                true,
            )),
        };
        // On a stack that was not announced it cannot yield, and the finalizer runs all the same.
        _ = if mutator.raw.is_inside() { mutator.raw.poll() } else { mutator.raw.enter() };
        Ok(mutator.raw.is_inside())
    }
}

impl __Caller for Caller {
    fn enter(&mut self) -> bool {
        or_zero(|| self.try_enter())
    }

    unsafe fn call(&mut self, function: usize, object: *mut u8, data: u64) {
        let (mutator, _) = self.mutator.as_ref().expect("it has entered");
        let function = ptr::with_exposed_provenance::<()>(function);
        // SAFETY: the calls that add finalizers pass on such a function; for the rest, the header.
        unsafe {
            let function = std::mem::transmute::<*const (), Function>(function);
            function(
                mutator.to_c(),
                object.cast(),
                ptr::with_exposed_provenance_mut(data as usize),
            );
        }
    }

    fn leave(&mut self) {
        self.mutator.iter().for_each(|(mutator, _)| _ = mutator.raw.leave());
    }
}

impl Drop for Caller {
    fn drop(&mut self) {
        match &self.mutator {
            Some((mutator, true)) => attached::remove(mutator),
            _ => self.leave(),
        }
    }
}
