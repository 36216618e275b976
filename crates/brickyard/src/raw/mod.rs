//! For runtimes with their own object layouts, stacks and JITs. The C API is built on it.
//!
//! ```
//! use brickyard::raw::{Layout, Mutator, References, StackScan};
//!
//! let gc = brickyard::Collector::builder().build()?;
//! let pair = Layout::record(&gc, "pair", 16, 8, References::words([0, 1]))?;
//! let mutator = Mutator::attach(&gc, StackScan::Conservative)?;
//! // SAFETY: the mutator is inside, the layout is its collector's, and the stack is scanned.
//! unsafe {
//!     let (outer, inner) = (mutator.alloc(pair)?, mutator.alloc(pair)?);
//!     mutator.store(outer.slot(0), inner.into());
//!     mutator.outside(|| gc.collect(brickyard::Collection::Full))??;
//!     assert_eq!(outer.slot(0).load(), inner.into());
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The model
//!
//! A [`Mutator`] is *inside* the heap from the moment that it attaches, and a pause waits for every
//! mutator that is inside. So it [polls](Mutator::poll) in loops that do not allocate, and
//! [leaves](Mutator::leave) around calls that block.
//!
//! Objects move and die only during a call that *may collect*: an allocation, a poll,
//! [`Mutator::find_object`], and all the time outside. A reference lasts through such a call if it
//! is on a conservatively scanned stack, in a [`Handle`] or among the [`Roots`].
//!
//! # Contracts
//!
//! Each unsafe function numbers its conditions, in these terms:
//!
//! - A *live object* is one of this collector's, at its present address.
//! - A *valid word* is anything but an even address in the heap, or is a live object's address plus
//!   a tag of 0, 2, 4 or 6. In a conservative block every word is valid.
//! - A *valid slot* is a word that a live object's layout names, a word of a conservative block, or
//!   any aligned and writable word outside the heap.

mod allocate;
mod barrier;
pub mod fast_paths;
mod finalizer;
mod handle;
mod identity;
mod layout;
mod mutator;
mod pause;
mod registers;
mod roots;
mod stack;
mod weak;
mod word;

#[doc(hidden)]
pub use brickyard_core::Caller as __Caller;

pub use allocate::{Placement, Scan};
pub use handle::{Handle, HandleKind};
pub use layout::{Layout, References};
pub use mutator::{Mutator, StackScan};
pub use pause::{Pause, clear_pause_listener, set_pause_listener};
pub use registers::keep_alive;
pub use roots::{RootVisitor, Roots, add_segment};
pub use stack::Fiber;
pub use weak::Weakness;
pub use word::{Object, Slot, Word};
