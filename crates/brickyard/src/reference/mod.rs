//! References, and the cells and objects that hold them.

mod atomic;
mod gc;
mod managed;
mod one_word;
mod value;
mod weak;

pub use atomic::{Atomic, Field, ValueField};
pub use gc::Gc;
pub use managed::{Headed, Managed, Untyped};
pub(crate) use managed::{Pointee, head_offset, items_offset};
pub(crate) use one_word::FromValue;
pub use one_word::OneWord;
pub use value::Value;
pub use weak::{Ephemeron, Weak};
