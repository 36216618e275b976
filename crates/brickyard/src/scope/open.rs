//! A scope, and the places in it where a collection can happen.

use std::fmt;
use std::io::Write;
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::Arc;

use super::reach::{InReach, Owner};
use super::stack::HandleStack;
use crate::cx::Brand;
use crate::retry::retry;
use crate::{Cx, Mutator, OutOfMemory};

const TWO_COLLECTORS: &str =
    "this thread is in a scope of another collector: go `outside` it first";

/// A stay inside the heap during which collections can happen, at any depth of calls.
///
/// Pass it down as `&mut Scope`. A `Gc` that comes from it borrows it, and so cannot be kept across
/// [`safepoint`](Self::safepoint), [`allocate`](Self::allocate), [`outside`](Self::outside) or any
/// function that may call them. To keep a value, [`hold`](Self::hold) it.
///
/// ```
/// use brickyard::{Collector, Gc, Local, OutOfMemory, Scope};
///
/// type Text<'s> = Local<'s, Gc<'static, str>>;
///
/// fn fibonacci_word<'s>(s: &mut Scope<'s>, n: u32) -> Result<Text<'s>, OutOfMemory> {
///     if n < 2 {
///         return s.allocate(|s, cx| Ok(s.hold(cx.try_alloc_str(["b", "a"][n as usize])?)));
///     }
///     let (a, b) = (fibonacci_word(s, n - 1)?, fibonacci_word(s, n - 2)?);
///     let joined = format!("{}{}", a.get(s), b.get(s));
///     s.allocate(|s, cx| Ok(s.hold(cx.try_alloc_str(&joined)?)))
/// }
///
/// let mut mutator = Collector::builder().build()?.attach();
/// let word = mutator.scope(|s| fibonacci_word(s, 4).map(|word| word.get(s).to_string()))?;
/// assert_eq!(word, "abaab");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Scope<'s> {
    /// The core's `Local`. An untyped pointer keeps the scope on its thread, with a one-line error.
    mutator: NonNull<()>,
    pub(super) stack: &'s HandleStack,
    owner: Owner,
    /// `None` while it is `outside`.
    in_reach: Option<InReach>,
    brand: Brand<'s>,
}

impl Mutator {
    /// Runs `work` inside the heap, like [`enter`](Self::enter), but lets it stop for collections.
    ///
    /// Opening a scope takes a lock, so open one around a whole program or request. Like a nested
    /// `enter`, one that is opened inside the heap cannot collect: go [`outside`](Scope::outside) first.
    ///
    /// # Panics
    /// If this thread is in a scope of another collector, and not `outside` it; and as `enter` does.
    #[track_caller]
    pub fn scope<R>(&mut self, work: impl for<'s> FnOnce(&mut Scope<'s>) -> R) -> R {
        let owner = Owner::of(self.core.collector());
        let in_reach = Some(InReach::new(owner).expect(TWO_COLLECTORS));
        let stack = Arc::new(HandleStack::new(&self.core));
        let _registration = self.core.collector().add_roots(Arc::clone(&stack) as _);
        self.enter(|cx| {
            let mutator = NonNull::from(cx.local()).cast();
            work(&mut Scope { mutator, stack: &stack, owner, in_reach, brand: PhantomData })
        })
    }
}

impl<'s> Scope<'s> {
    /// The context for reading and writing objects, until the next place where a collection can happen.
    #[inline(always)]
    pub fn cx(&self) -> Cx<'_> {
        // SAFETY: a scope is inside the heap unless it is borrowed exclusively.
        unsafe { Cx::new(self.mutator()) }
    }

    /// Runs or waits for a collection if one is due, and otherwise costs one load.
    ///
    /// Other threads' collections wait for this or for [`allocate`](Self::allocate), so call one of
    /// them in every loop and every call of your language.
    #[inline(always)]
    pub fn safepoint(&mut self) {
        if self.mutator().should_yield() {
            self.step_out();
        }
    }

    /// Passes a safepoint and runs `work`. If that runs out of memory, collects and runs it again.
    ///
    /// `work` is given this scope, to read and make handles, and its context. A failed attempt must
    /// leave nothing half done: allocate first, and change things afterwards.
    ///
    /// # Errors
    /// If `work` still fails after full collections, or this thread is also inside an
    /// [`enter`](Mutator::enter) and so cannot wait for one.
    #[inline(always)]
    pub fn allocate<R>(
        &mut self,
        mut work: impl for<'gc> FnMut(&'gc Scope<'s>, Cx<'gc>) -> Result<R, OutOfMemory>,
    ) -> Result<R, OutOfMemory> {
        self.safepoint();
        work(self, self.cx()).or_else(|_| {
            let attempt = |scope: &mut Self| {
                scope.step_out();
                work(scope, scope.cx())
            };
            retry(self, Self::mutator, attempt, Self::collect_fully)
        })
    }

    /// Runs `work` outside the heap, where it may block, sleep or ask for a collection, and delays
    /// no other thread. Handles keep their values meanwhile.
    pub fn outside<R>(&mut self, work: impl FnOnce() -> R) -> R {
        // SAFETY: a scope is inside.
        unsafe { self.stack.trim() };
        self.in_reach = None;
        let returns = Outside(self);
        // SAFETY: the exclusive borrow has ended every bare reference.
        unsafe { returns.0.mutator().leave() };
        work()
    }

    #[inline(always)]
    fn mutator(&self) -> &brickyard_core::Local {
        // SAFETY: it came from a borrow that outlasts the scope.
        unsafe { self.mutator.cast().as_ref() }
    }

    #[cold]
    #[inline(never)]
    fn step_out(&mut self) {
        self.outside(|| {});
    }

    fn collect_fully(&mut self) -> bool {
        let collector = self.mutator().collector().expect("a mutator keeps its collector alive");
        self.outside(|| collector.collect(brickyard_core::Collection::Full)).is_ok()
    }
}

/// Enters the heap again on drop, so that a panic that is caught leaves the scope usable.
struct Outside<'a, 's>(&'a mut Scope<'s>);

impl Drop for Outside<'_, '_> {
    fn drop(&mut self) {
        self.0.in_reach = InReach::new(self.0.owner);
        if self.0.in_reach.is_none() {
            // Only a switch of stacks leads here. A panic could be caught, and the scope used.
            _ = writeln!(std::io::stderr(), "brickyard: {TWO_COLLECTORS}");
            std::process::abort();
        }
        // SAFETY: `leave` came right after this was made; the scope's own entry leaves in the end.
        unsafe { self.0.mutator().enter() }
    }
}

impl fmt::Debug for Scope<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").finish_non_exhaustive()
    }
}
