//! Why a pause happened.

use brickyard_core::report::Reason as CoreReason;

/// Why a pause happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// The gen0 budget was used up.
    Allocation,
    /// Declared memory outside the heap used up its budget.
    ExternalMemory,
    /// The embedder asked.
    Requested,
    /// The stress setting collects at every chance.
    Stress,
    /// The opening pause of a background cycle.
    BackgroundStart,
    /// The closing pause of background marking. It collects no young generation.
    BackgroundEnd,
    /// A young collection that also compacts a few sparse gen2 regions.
    Defragment,
    /// gen2 used up its budget while background collection is off.
    OldBudget,
    /// The last step before out-of-memory.
    LastResort,
    /// The heap was inspected. Nothing is collected.
    Inspection,
    /// The process was forked. Nothing is collected.
    Fork,
}

impl Reason {
    /// The value of the `reason` field in spans, logs and metrics.
    pub fn name(self) -> &'static str {
        self.to_core().name()
    }

    pub(crate) fn from_core(reason: CoreReason) -> Self {
        match reason {
            CoreReason::Allocation => Self::Allocation,
            CoreReason::ExternalMemory => Self::ExternalMemory,
            CoreReason::Requested => Self::Requested,
            CoreReason::Stress => Self::Stress,
            CoreReason::BackgroundStart => Self::BackgroundStart,
            CoreReason::BackgroundEnd => Self::BackgroundEnd,
            CoreReason::Defragment => Self::Defragment,
            CoreReason::OldBudget => Self::OldBudget,
            CoreReason::LastResort => Self::LastResort,
            CoreReason::Inspection => Self::Inspection,
            CoreReason::Fork => Self::Fork,
        }
    }

    pub(super) fn to_core(self) -> CoreReason {
        match self {
            Self::Allocation => CoreReason::Allocation,
            Self::ExternalMemory => CoreReason::ExternalMemory,
            Self::Requested => CoreReason::Requested,
            Self::Stress => CoreReason::Stress,
            Self::BackgroundStart => CoreReason::BackgroundStart,
            Self::BackgroundEnd => CoreReason::BackgroundEnd,
            Self::Defragment => CoreReason::Defragment,
            Self::OldBudget => CoreReason::OldBudget,
            Self::LastResort => CoreReason::LastResort,
            Self::Inspection => CoreReason::Inspection,
            Self::Fork => CoreReason::Fork,
        }
    }
}
