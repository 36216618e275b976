//! The names that spans, logs and metrics give to reasons, phases and causes. They are permanent.

use super::record::{Phase, Reason};
use super::stall::Cause;

impl Reason {
    /// Every reason, in the order of `reason as usize`.
    pub const ALL: [Self; 11] = [
        Self::Allocation,
        Self::ExternalMemory,
        Self::Requested,
        Self::Stress,
        Self::BackgroundStart,
        Self::BackgroundEnd,
        Self::Defragment,
        Self::OldBudget,
        Self::LastResort,
        Self::Inspection,
        Self::Fork,
    ];

    /// The value of a span's `reason` field.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Allocation => "allocation",
            Self::ExternalMemory => "external_memory",
            Self::Requested => "requested",
            Self::Stress => "stress",
            Self::BackgroundStart => "background_start",
            Self::BackgroundEnd => "background_end",
            Self::Defragment => "defragment",
            Self::OldBudget => "old_budget",
            Self::LastResort => "last_resort",
            Self::Inspection => "inspection",
            Self::Fork => "fork",
        }
    }
}

impl Phase {
    /// The phase's name in spans and traces.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Stop => "stop",
            Self::Roots => "roots",
            Self::Mark => "mark",
            Self::Weak => "weak",
            Self::Plan => "plan",
            Self::Relocate => "relocate",
            Self::Compact => "compact",
            Self::Finish => "finish",
            Self::Verify => "verify",
        }
    }
}

impl Cause {
    /// Every cause, in the order of `cause as usize`.
    pub const ALL: [Self; 5] =
        [Self::Room, Self::Assist, Self::Cleanup, Self::Paging, Self::Restart];

    /// The value of a span's `cause` field.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Room => "room",
            Self::Assist => "assist",
            Self::Cleanup => "cleanup",
            Self::Paging => "paging",
            Self::Restart => "restart",
        }
    }
}
