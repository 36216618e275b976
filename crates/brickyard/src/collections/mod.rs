//! Collections whose storage is on the heap.
//!
//! Each is a small value, to be allocated or embedded in a heap object, that holds a lock and a
//! reference to a tree of small pages. No change touches more than a few of those, so none keeps
//! its thread inside the heap for long.
//!
//! Readers do not take the lock, and check afterwards that no writer has. So the pages must bear
//! being read while they change: each says for itself what it is, and every index is checked.
//! The lock is only ever held inside the heap, where nothing waits for a pause, so it cannot
//! deadlock with the collector and is never moved while held.

mod buckets;
mod keying;
mod length;
mod map;
mod pages;
mod table;
mod vec;
mod weak_map;
mod weak_set;
mod weak_table;

pub use keying::{ByContent, ByIdentity, Keying};
pub use map::{GcMap, GcMapIter};
pub use vec::{GcVec, GcVecIter};
pub use weak_map::WeakMap;
pub use weak_set::WeakSet;
