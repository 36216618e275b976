//! The heaps: regions, the moving and fixed spaces in them, and finding objects by address.
//!
//! [`Space`] is what is known about each address. The parts that hand memory out each own their
//! lists, and [`Heaps`] puts them together:
//!
//! ```text
//! Space <- Supply, Generations <- RegionSource <- GapList, Nursery, FixedSpace, SlabStock <- Heaps
//! ```

pub mod census;
mod commitment;
mod conservative;
mod fixed;
mod gap_classes;
mod gap_list;
mod gaps;
mod generations;
mod heaps;
mod hollow;
mod immortal;
mod meter;
mod nursery;
mod open_gaps;
mod paging;
mod pending;
mod pool;
mod proof;
mod ranked;
mod region;
pub mod settled;
mod size_class;
mod slab;
mod slab_class;
mod slab_stock;
mod slab_sweep;
mod source;
mod space;
mod supply;
mod sweep;
mod trimming;
mod walk;

pub use conservative::CustomScan;
pub use fixed::{Cells, Run};
pub use gaps::GapWriter;
pub use generations::Generations;
pub use heaps::Heaps;
pub use meter::{Charge, Meter};
pub use open_gaps::{GapOrder, Misfit, OpenGaps};
pub use proof::{Inside, Stopped};
pub use region::{Route, Stability};
pub use size_class::{cell_size, class_for, untyped_layout};
pub use slab::Slab;
pub use slab_class::{
    FIRST_BARE, GRANULE, MAX_BARE_SIZE, SLAB_CLASSES, SLAB_SIZE, STEPPED_CLASSES, slab_class_for,
};
pub use slab_stock::SlabOrder;
pub use space::Space;
pub use supply::{OutOfMemory, Supply};
pub use sweep::Swept;
pub use walk::{Place, Walk};
