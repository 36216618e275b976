//! The heaps: regions, the moving and fixed spaces in them, and finding objects by address.
//!
//! [`Space`] is what is known about each address. The parts that hand memory out each own their
//! lists, and [`Heaps`] puts them together:
//!
//! ```text
//! Space <- Supply, Generations <- RegionSource <- GapList, Nursery, FixedSpace <- Heaps
//! ```

mod commitment;
mod fixed;
mod gap_list;
mod gaps;
mod generations;
mod heaps;
mod hollow;
mod immortal;
mod leftovers;
mod meter;
mod nursery;
mod paging;
mod pool;
mod proof;
mod region;
pub mod settled;
mod size_class;
mod source;
mod space;
mod supply;
mod sweep;
mod walk;

pub use fixed::{Cells, Run};
pub use gap_list::GapList;
pub use gaps::GapWriter;
pub use generations::Generations;
pub use heaps::Heaps;
pub use leftovers::Leftovers;
pub use meter::{Charge, Meter};
pub use proof::{Inside, Stopped};
pub use region::{Route, Stability};
pub use size_class::{CLASSES, cell_size, class_for, untyped_layout};
pub use space::Space;
pub use supply::{OutOfMemory, Supply};
pub use sweep::Swept;
pub use walk::Walk;
