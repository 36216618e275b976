//! References, and the cells and objects that hold them.

mod atomic;
mod cell;
mod gc;
mod holds;
mod managed;
mod one_word;
mod packed;
mod trait_object;
mod value;
mod weak;

pub use atomic::{Atomic, Field, ValueField};
pub use cell::GcCell;
pub use gc::Gc;
pub(crate) use holds::Holds;
pub use managed::{Headed, Managed, Pointee, Sealed, Untyped};
pub(crate) use managed::{head_offset, items_offset};
pub(crate) use one_word::FromValue;
pub use one_word::OneWord;
pub(crate) use packed::{MOST_SLOTS, Packed};
pub(crate) use trait_object::DynLayoutOf;
pub use trait_object::{ImplementedBy, view_trait_object};
pub use value::Value;
pub use weak::{Ephemeron, Weak};
