//! Side tables: what the collector knows about an address without touching it.

mod address_map;
mod brick;
mod card;
mod card_start;
mod mark;
mod table;
mod youth;

pub use address_map::{AddressMap, Descriptor};
pub use brick::{BrickEntry, BrickTable};
pub use card::{CARD_SIZE, CardTable, CardWord, Plane};
pub use card_start::CardStarts;
pub use mark::{GatheredMarks, MarkBits, RegionMarks};
pub use table::{Table, Zeroable};
pub use youth::{Youth, YouthTable};
