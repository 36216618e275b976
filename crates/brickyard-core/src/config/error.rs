//! Why a collector could not be configured.

use std::io;

use super::units::Size;

/// A setting that is bad, contradicts another, or does not fit the machine.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{setting}: {problem}")]
pub struct ConfigError {
    setting: String,
    problem: String,
}

impl ConfigError {
    /// Blames `setting`, which may be any text that a user typed.
    pub fn new(setting: &str, problem: impl Into<String>) -> Self {
        Self { setting: setting.escape_debug().to_string(), problem: problem.into() }
    }

    /// The system refused to reserve `bytes` of address space.
    pub fn reservation(bytes: usize, cause: io::Error) -> Self {
        let advice = "lower the limit or the number of heaps";
        let problem = format!("cannot reserve {} of address space: {cause}; {advice}", Size(bytes));
        Self::new("heap_limit", problem)
    }

    /// The system refused to start one of the collector's threads.
    pub fn threads(cause: impl std::fmt::Display) -> Self {
        Self::new("heaps", format!("cannot start the collector's threads: {cause}"))
    }

    /// The setting at fault, or the environment variable that it came from.
    pub fn setting(&self) -> &str {
        &self.setting
    }

    /// What is wrong with it, on one line.
    pub fn problem(&self) -> &str {
        &self.problem
    }
}
