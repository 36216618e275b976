//! What a collection is told to do.

use crate::config::Mover;
use crate::tables::Youth;

#[derive(Clone, Copy)]
pub struct Order {
    pub mover: Mover,
    /// This and all that is younger is condemned.
    pub oldest: Youth,
    /// gen0's survivors skip gen1.
    pub tenure: bool,
    /// Sparse regions that cannot be emptied go to gen0, if they are at least this young.
    pub demote_from: Option<Youth>,
    /// A region with this many live bytes is swept where it lies.
    pub dense: usize,
    /// Dense regions are compacted all the same, as far as gen2's gaps can take them.
    pub fill_gaps: bool,
    /// Background marking is running, so whatever reaches gen2 must count as marked.
    pub marking: bool,
    /// How much marking is done before the other workers are woken.
    pub alone: usize,
}
