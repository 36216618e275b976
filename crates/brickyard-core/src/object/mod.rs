//! Objects: their header, the layout that it names, and the slots that the layout finds.

mod forwarding;
mod header;
mod layout;
mod object_set;
mod ref_map;
mod scan;
mod slot;
mod word;

pub use header::{Object, objects_in, write_filler};
pub use layout::{
    HEADER, Layout, MAX_ALIGN, MAX_MOVING_SIZE, MIN_OBJECT_SIZE, Refs, Scan, VisitFn, Weakness,
    check_layout,
};
pub(crate) use layout::{Kind, MAX_PLAIN_SIZE};
pub(crate) use object_set::ObjectSet;
pub use ref_map::RefMap;
pub(crate) use ref_map::for_each_bit;
pub(crate) use scan::words_of;
pub use slot::Slot;
pub use word::Word;
