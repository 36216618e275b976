//! What the writers and the reader of a log agree on.

/// The value of each record's `brickyard_log` key. New fields and kinds do not raise it.
pub(crate) const LOG_VERSION: u32 = 1;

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
