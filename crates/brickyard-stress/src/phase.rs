//! The phases that a run goes through, each made to bring about certain kinds of collection.

use crate::action::Action;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Only movable objects, and nearly all survive: allocation straight into gen2.
    Growth,
    /// The same with objects of every kind: tenuring.
    Survival,
    /// Every action, and every kind of collection on request.
    Mixed,
    /// Nearly nothing survives.
    Churn,
    /// References move between old objects while one background cycle follows another.
    Shuffle,
    /// Most old objects die, scattered among those that do not.
    Thinning,
    /// Two cycles find the sparse regions; then they are evacuated, and the other gaps filled.
    Mending,
    /// The graph grows until the heap limit refuses it: last-resort collections.
    Exhaustion,
    /// Everything dies at once.
    MassDeath,
}

/// The rounds from one mass death to the next.
pub const ERA: [Phase; 13] = {
    use Phase::*;
    [
        Growth, Mixed, Shuffle, Churn, Thinning, Mending, Survival, Shuffle, Thinning, Growth,
        Mixed, Exhaustion, MassDeath,
    ]
};

const EVERYTHING: &[(Action, u32)] = &[
    (Action::Allocate, 30),
    (Action::Load, 20),
    (Action::Store, 25),
    (Action::Range, 5),
    (Action::Race, 8),
    (Action::Notice, 4),
    (Action::Inspect, 6),
    (Action::Hash, 3),
    (Action::UseCollection, 12),
    (Action::ReadWeak, 6),
    (Action::Handle, 4),
    (Action::Pin, 2),
    (Action::Mail, 2),
    (Action::Finalize, 1),
    (Action::DeclareExternal, 1),
    (Action::Browse, 10),
    (Action::Reshelve, 8),
    (Action::Litter, 3),
];

impl Phase {
    /// The actions, each with its weight.
    pub fn actions(self) -> &'static [(Action, u32)] {
        use Action::*;
        match self {
            Self::Mixed => EVERYTHING,
            Self::Growth | Self::Survival | Self::Exhaustion => &[
                (Shelve, 8),
                (Reshelve, 6),
                (Browse, 4),
                (Store, 4),
                (Range, 1),
                (Race, 1),
                (ReadWeak, 2),
                (UseCollection, 2),
                (Handle, 1),
                (Pin, 1),
                (Finalize, 1),
            ],
            Self::Churn => &[(Litter, 8), (Allocate, 4), (Store, 2), (Browse, 1), (Pin, 1)],
            Self::Shuffle => &[
                (Reshelve, 20),
                (Browse, 8),
                (Store, 8),
                (Range, 2),
                (Race, 2),
                (Notice, 2),
                (Load, 4),
                (ReadWeak, 8),
                (Allocate, 4),
                (UseCollection, 2),
                (Handle, 1),
                (Litter, 1),
            ],
            Self::Thinning => &[(Thin, 1)],
            Self::Mending => {
                &[(Litter, 6), (Allocate, 8), (Reshelve, 8), (Browse, 4), (Store, 4), (Pin, 1)]
            }
            Self::MassDeath => &[(Abandon, 1)],
        }
    }

    /// One entry in how many is followed by a request to the collector.
    pub fn entries_per_request(self) -> Option<u32> {
        match self {
            Self::Mixed => Some(12),
            Self::Shuffle => Some(6),
            Self::Growth | Self::Survival => Some(20),
            _ => None,
        }
    }
}
