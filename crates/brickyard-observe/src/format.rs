//! What the writers and the reader of a log agree on.

/// The value of each record's `brickyard_log` key. New fields and kinds do not raise it.
pub(crate) const LOG_VERSION: u32 = 1;

/// No record comes near this many bytes.
pub(crate) const LONGEST_LINE: usize = 1 << 20;

/// What a record tells of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Pause,
    Background,
    Stall,
    SlowStop,
    /// Records that could not be written. The writer makes this one itself.
    Lost,
}

impl Kind {
    const ALL: [Self; 5] = [Self::Pause, Self::Background, Self::Stall, Self::SlowStop, Self::Lost];

    /// The value of `kind` in the log. The span or event has the same name after `gc.`.
    pub(crate) fn name(self) -> &'static str {
        ["pause", "background", "stall", "slow_stop", "lost"][self as usize]
    }

    pub(crate) fn in_log(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    pub(crate) fn of_span(name: &str) -> Option<Self> {
        Self::in_log(name.strip_prefix("gc.")?)
    }
}

/// A stall's `cause`, and what it means to people.
pub(crate) struct StallCause {
    pub(crate) name: &'static str,
    /// What the thread did.
    pub(crate) deed: &'static str,
    pub(crate) remedy: &'static str,
}

pub(crate) const STALL_CAUSES: [StallCause; 5] = [
    StallCause {
        name: "room",
        deed: "waited for room",
        remedy: "The heap filled before a collection could free it: raise the limit or keep less.",
    },
    StallCause {
        name: "assist",
        deed: "helped the background cycle",
        remedy: "A higher heap limit or a spare CPU would leave them less of its work.",
    },
    StallCause {
        name: "cleanup",
        deed: "waited for finalizers and drops",
        remedy: "Make those quicker, or release what they hold before the objects die.",
    },
    StallCause {
        name: "paging",
        deed: "waited for the system's memory",
        remedy: "That is usual while a heap grows. If it goes on, look for swapping or a lack of \
                 CPU, and try huge pages off or a longer release delay.",
    },
    StallCause {
        name: "restart",
        deed: "waited to run after a pause",
        remedy: "More threads want a CPU than there are, or a subscriber or pause listener is slow.",
    },
];

/// What a thread did in a stall, which may have a cause that is newer than this program.
pub(crate) fn stall_deed(cause: &str) -> &'static str {
    STALL_CAUSES.iter().find(|known| known.name == cause).map_or("stalled", |known| known.deed)
}

/// How a pause is counted and coloured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Gen0,
    Gen1,
    /// A blocking full collection.
    Gen2,
    /// A pause that collects no generation itself.
    Other,
}

impl Class {
    pub(crate) const ALL: [Self; 4] = [Self::Gen0, Self::Gen1, Self::Gen2, Self::Other];

    /// Classes pauses as the collector's statistics do.
    pub(crate) fn of(generation: u64, reason: &str) -> Self {
        match (generation, reason) {
            (_, "background_end" | "inspection" | "fork") => Self::Other,
            (0, _) => Self::Gen0,
            (1, _) => Self::Gen1,
            (_, "background_start" | "defragment") => Self::Other,
            _ => Self::Gen2,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        ["gen0", "gen1", "gen2", "other"][self as usize]
    }
}
