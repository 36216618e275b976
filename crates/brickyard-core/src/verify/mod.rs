//! The verifier. It reads everything and trusts nothing; a fault is a panic that names the object,
//! slot or card. All of it needs a stopped world, in which every region should be walkable.

mod finalizers;
mod object_set;
mod structure;
mod trace;

pub use finalizers::check_finalizers;
pub use structure::check_heap;
pub use trace::{Expected, check_background_marks};
