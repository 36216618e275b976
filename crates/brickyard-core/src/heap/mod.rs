//! The heaps: regions, the moving and fixed spaces in them, and finding objects by address.

mod fixed;
mod gaps;
mod immortal;
mod lookup;
mod nursery;
mod paging;
mod pool;
mod pretenure;
mod region;
mod size_class;
mod space;
mod supply;
mod sweep;

pub use fixed::{Cells, Run};
pub use gaps::{GapList, GapWriter};
pub use region::Region;
pub use size_class::{CLASSES, class_for, untyped_layout};
pub use space::{Heap, Space};
pub use sweep::Swept;

/// There is no room under the heap limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;
