//! Collecting in the middle of a recursion.
//!
//! In a scope the brand `'gc` is a shared borrow of the [`Scope`], and whatever can collect borrows
//! it exclusively. So the borrow checker finds each bare reference that a collection could move.
//!
//! Borrows of two scopes could have one lifetime, and references of two collectors one brand. That
//! needs both scopes within reach of one thread: hence a scope is neither `Send` nor `Sync`, and those
//! that a thread can reach are of one collector.

mod local;
mod open;
mod reach;
mod stack;

pub use local::Local;
pub use open::Scope;
