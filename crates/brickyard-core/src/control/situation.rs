//! The collector at one moment, as the policies see it.

use crate::collect::background::Stage;
use crate::config::Settings;
use crate::heap::Heaps;
use crate::policy::Sizes;
use crate::tables::Youth;

/// What decisions are taken from.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub settings: &'a Settings,
    pub heaps: &'a Heaps,
    pub stage: Stage,
    /// Marking and sweeping work done in the running cycle, or in the last.
    pub work: [usize; 2],
    /// Memory outside the heap that live objects have declared.
    pub external: usize,
}

impl Situation<'_> {
    pub fn sizes(self) -> Sizes {
        let Heaps { generations, supply, .. } = self.heaps;
        let [gen0, gen1, gen2] = generations.sizes();
        Sizes {
            capacity: supply.capacity(),
            free: supply.free_bytes(),
            gen0,
            gen1,
            old: gen2 + self.external,
            gaps: self.heaps.gaps(Youth::GEN2).bytes(),
            is_pretenuring: generations.is_pretenuring(),
        }
    }
}
