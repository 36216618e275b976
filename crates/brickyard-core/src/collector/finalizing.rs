//! Running finalizers with the mutator that they are lent.

use super::caller::Caller;
use super::claim::Loan;
use super::handle::Collector;
use super::mutator::Mutator;
use super::owner::Owner;
use crate::memory::os;
use crate::mutator::{DueFinalizer, Finalize, Handle};
use crate::object::Word;
use crate::report::contain;
use std::sync::{Arc, Weak};

/// Makes a [`Caller`] for this thread, which holds the collector in the way that the handle does.
pub type NewCaller = Box<dyn Fn(&Collector) -> Option<Box<dyn Caller>> + Send + Sync>;

/// The mutator that finalizers are lent. Its fields are dropped in this order, the loan last.
struct Lent {
    caller: Option<Box<dyn Caller>>,
    mutator: Mutator,
    loan: Loan,
}

impl Lent {
    fn new(owner: &Weak<Owner>) -> Option<Self> {
        let loan = Loan::new(owner.upgrade()?)?;
        let mutator = Mutator::attach(&Collector(Arc::clone(loan.claim())), os::thread_name());
        Some(Self { caller: None, mutator, loan })
    }

    /// The embedder may have let go, and a finalizer can swap the mutator for another.
    fn serves_again(&self) -> bool {
        Arc::ptr_eq(&self.mutator.collector().0, self.loan.claim())
            && self.loan.claim().owner.holders.is_claimed()
    }

    fn run(&mut self, DueFinalizer { object, action }: DueFinalizer) {
        match action {
            Finalize::Closure(closure) => {
                self.caller.iter_mut().for_each(|caller| caller.leave());
                closure(&mut self.mutator, object);
            }
            Finalize::Call(function, word) => self.call(function, &object, || word),
            Finalize::CallWith(function, data) => {
                // SAFETY: `call` asks for the data inside the heap.
                self.call(function, &object, || unsafe { data.pin() })
            }
        }
    }

    fn call(&mut self, function: usize, object: &Handle, data: impl FnOnce() -> Word) {
        if self.caller.is_none() {
            let new_caller = self.loan.claim().owner.new_caller.get();
            let new_caller = new_caller.and_then(|new| new.downcast_ref::<NewCaller>());
            self.caller = new_caller.and_then(|new| new(self.mutator.collector()));
        }
        if let Some(caller) = &mut self.caller
            && caller.enter()
        {
            // SAFETY: it is inside, and the handles pin both until it returns.
            unsafe { caller.call(function, object.pin().address().as_ptr(), data().get()) }
        }
    }
}

pub fn run_finalizers(owner: &Weak<Owner>, due: &mut dyn Iterator<Item = DueFinalizer>) {
    let mut lent = None;
    for finalizer in due {
        lent = lent.filter(Lent::serves_again).or_else(|| Lent::new(owner));
        // The panic hook has reported a panic, and the other finalizers must still run. Once the
        // collector is ending there is no heap to run them in, and they are only dropped.
        contain(|| lent.as_mut().map(|lent| lent.run(finalizer)));
    }
}
