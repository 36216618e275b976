//! Moving the survivors of a young collection in one pass.
//!
//! Each condemned region is given its *route* first: the generation that its objects are copied to, and
//! that of any that stay. So when a slot is given its target's new address, the generations of both are
//! final, and the rule for cards can be applied there and then.
//!
//! ```text
//! 1. gather   the slots under cards go on the stacks; nothing is written, as gaps are still walked over
//! 2. copy     a header is swapped for the new address by one winner, who then copies and scans
//! 3. stay     only if room ran out: the rest is marked where it lies, and its regions are swept
//! ```
//!
//! A worker may copy an object, or mark it in place, but two must never do one each. So pinned objects
//! are marked before step 2, and step 3 begins only when every worker has left step 2.

pub mod anchors;
mod copier;
mod destination;
mod phases;
mod routes;

pub use phases::Evacuation;
