//! Configuring a collector.

use std::fmt;
use std::time::Duration;

use brickyard_core::Config;

use crate::Collector;

impl Collector {
    /// Starts with the settings that suit this machine.
    pub fn builder() -> Builder {
        Builder::default()
    }
}

/// Chooses a collector's settings. What is left unset comes from the machine.
///
/// A later call overrides an earlier one, and errors wait for [`build`](Self::build).
///
/// ```
/// use std::time::Duration;
///
/// let collector = brickyard::Collector::builder()
///     .heap_limit(512 << 20)
///     .pause_goal(Duration::from_millis(5))
///     .from_env()
///     .build()?;
/// # Ok::<(), brickyard::ConfigError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a builder does nothing until `build` is called"]
pub struct Builder {
    config: Config,
    first_error: Option<brickyard_core::ConfigError>,
}

impl Builder {
    /// The number of heaps, each with a collector thread: 1 to 256, lowered to one for each 2 MiB
    /// of the limit. By default there is one a CPU, and only as many are active as the load needs.
    pub fn heaps(mut self, heaps: usize) -> Self {
        self.config.heaps = Some(heaps);
        self
    }

    /// The most memory the collector may use, its tables included: 2 MiB to 1 TiB. The default is
    /// three quarters of what the machine or the container allows.
    pub fn heap_limit(mut self, bytes: usize) -> Self {
        self.config.heap_limit = Some(bytes);
        self
    }

    /// The bytes allocated, by all threads together, between young collections: at least 4 KiB. By
    /// default it adapts to the cache, the survival rate and the pause goal.
    pub fn gen0_size(mut self, bytes: usize) -> Self {
        self.config.gen0_size = Some(bytes);
        self
    }

    /// The length that pauses should stay under. The default is 10 ms.
    pub fn pause_goal(mut self, goal: Duration) -> Self {
        self.config.pause_goal = Some(goal);
        self
    }

    /// Whether gen2 is collected while the mutators run, as it is by default. Turn it off for batch
    /// work, where only throughput counts.
    pub fn background(mut self, on: bool) -> Self {
        self.config.background = Some(on);
        self
    }

    /// Checks the whole heap around every collection and poisons freed memory. Slow.
    pub fn verify(mut self, on: bool) -> Self {
        self.config.verify = on;
        self
    }

    /// Collects at every chance, to expose missing roots. Very slow.
    pub fn stress(mut self, on: bool) -> Self {
        self.config.stress = on;
        self
    }

    /// The size of the last-level cache, for machines that report it wrongly.
    pub fn cache_size(mut self, bytes: usize) -> Self {
        self.config.cache_size = Some(bytes);
        self
    }

    /// How long memory stays free before it goes back to the system. The default is 2 s.
    pub fn release_delay(mut self, delay: Duration) -> Self {
        self.config.release_delay = Some(delay);
        self
    }

    /// Whether a large heap asks for transparent huge pages, as it does by default.
    pub fn huge_pages(mut self, on: bool) -> Self {
        self.config.huge_pages = Some(on);
        self
    }

    /// Whether a thread of the collector's runs finalizers and drops, as it does by default.
    /// Without it they wait for [`Collector::run_finalizers`].
    pub fn finalizer_thread(mut self, on: bool) -> Self {
        self.config.finalizer_thread = Some(on);
        self
    }

    /// Reports one allocation as a `tracing` event for about every `bytes` allocated. By default
    /// none is reported.
    pub fn sample_interval(mut self, bytes: usize) -> Self {
        self.config.sample_interval = Some(bytes);
        self
    }

    /// Lets a conservatively scanned word keep an object alive only if it points at the object's
    /// start or at one of these byte offsets. By default any pointer into the object does.
    pub fn interior_offsets(mut self, offsets: impl IntoIterator<Item = usize>) -> Self {
        self.config.interior_offsets = Some(offsets.into_iter().collect());
        self
    }

    /// How long a collection waits for a thread before naming it in a warning. The default is 1 s.
    pub fn slow_stop_warning(mut self, wait: Duration) -> Self {
        self.config.slow_stop_warning = Some(wait);
        self
    }

    /// Sets the setting that has the name of one of these methods from text, as in
    /// `set("heap_limit", "512M")`: for a runtime's own flags and configuration files.
    pub fn set(mut self, name: &str, value: &str) -> Self {
        let outcome = self.config.set(name, value);
        self.remember(outcome)
    }

    /// Applies the `BRICKYARD_*` environment variables, such as `BRICKYARD_HEAP_LIMIT=512M`. One
    /// that is unknown or has a bad value fails the build. Nothing else reads them.
    pub fn from_env(mut self) -> Self {
        let outcome = self.config.apply_environment(std::env::vars_os());
        self.remember(outcome)
    }

    /// Starts the collector.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, contradicts another or does not fit the machine.
    pub fn build(self) -> Result<Collector, ConfigError> {
        let core = match self.first_error {
            Some(error) => Err(error),
            None => brickyard_core::Collector::new(self.config),
        };
        core.map(|core| Collector { core }).map_err(ConfigError)
    }

    fn remember(mut self, outcome: Result<(), brickyard_core::ConfigError>) -> Self {
        self.first_error = self.first_error.or(outcome.err());
        self
    }
}

/// A setting that is bad, contradicts another, or does not fit the machine.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigError(brickyard_core::ConfigError);

impl ConfigError {
    /// The name of the [`Builder`] method at fault, or of the environment variable.
    pub fn setting(&self) -> &str {
        self.0.setting()
    }

    /// What is wrong, on one line and without the setting's name.
    pub fn problem(&self) -> &str {
        self.0.problem()
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for ConfigError {}

/// Text that is not a size or a duration.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError(String);

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ParseError {}

/// Reads a size such as `512M`, `512MiB`, `512 mb`, `1.5g` or `4096`. All units are binary.
///
/// ```
/// assert_eq!(brickyard::parse_size("1.5k"), Ok(1536));
/// ```
pub fn parse_size(text: &str) -> Result<usize, ParseError> {
    brickyard_core::parse_size(text).map_err(ParseError)
}

/// Reads a duration such as `5ms`, `250 us` or `1.5s`. Only zero may go without a unit.
pub fn parse_duration(text: &str) -> Result<Duration, ParseError> {
    brickyard_core::parse_duration(text).map_err(ParseError)
}
