//! Collecting in the middle of a recursion.
//!
//! In a scope the brand `'gc` is a shared borrow of the [`Scope`], and whatever can collect borrows
//! it exclusively. So the borrow checker finds each bare reference that a collection could move.
//!
//! Borrows of two scopes could have one lifetime, and references of two collectors one brand. That
//! needs both scopes within reach of one thread: hence a scope is neither `Send` nor `Sync`, and a
//! thread has one open at a time.

mod local;
mod open;
mod stack;

pub use local::Local;
pub use open::Scope;
