//! Fits a configuration to a machine. Pure arithmetic.
//!
//! The number of heaps is a wish, and is lowered to fit the limit and the address space. A heap
//! limit that the embedder chose is a promise: it is kept or refused, never changed.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::machine::Machine;
use super::units::Size;
use super::{Config, ConfigError, Settings};

const MIB: usize = 1 << 20;
const MAX_HEAPS: usize = 256;
const MIN_HEAP_LIMIT: usize = 2 * MIB;
/// The address ranges of all heaps together, and so also the largest heap limit.
const MAX_RESERVATION: usize = 1 << 40;
const MIN_GEN0_SIZE: usize = 4 << 10;
const SPAN_UNIT: usize = 4 * MIB;
/// With less of the limit than this, a heap would be mostly part-filled regions.
const LIMIT_PER_HEAP: usize = 2 * MIB;
/// Under `RLIMIT_AS`, a heap's thread costs a stack and a `malloc` arena of about this size.
const ADDRESS_SPACE_PER_HEAP: usize = 128 * MIB;
/// Longer durations mean "never", and would overflow when added to an `Instant`.
const FOREVER: Duration = Duration::from_secs(365 * 24 * 3600);

pub(super) fn resolve(config: &Config, machine: &Machine) -> Result<Settings, ConfigError> {
    check_ranges(config)?;
    let Extent { heaps, heap_limit, heap_span } = Extent::fit(config, machine)?;
    if let Some(gen0_size) = config.gen0_size.filter(|&size| size >= heap_limit) {
        let (size, limit) = (Size(gen0_size), Size(heap_limit));
        let problem = format!("{size} leaves no room under the heap limit of {limit}");
        return Err(ConfigError::new("gen0_size", problem));
    }
    let or_millis = |chosen: Option<Duration>, default| {
        chosen.unwrap_or(Duration::from_millis(default)).min(FOREVER)
    };
    Ok(Settings {
        heaps,
        heaps_fixed: config.heaps.is_some(),
        cpus: machine.cpus,
        heap_limit,
        limit_fixed: config.heap_limit.is_some(),
        mover: config.mover,
        partial_cycles: config.partial_cycles,
        whole_only: config.whole_only,
        heap_span,
        gen0_size: config.gen0_size,
        pause_goal: or_millis(config.pause_goal, 10),
        background: config.background.unwrap_or(true),
        verify: config.verify,
        stress: config.stress,
        cache_size: config.cache_size.unwrap_or(machine.cache_size),
        release_delay: or_millis(config.release_delay, 2000),
        huge_pages: config.huge_pages.unwrap_or(true),
        finalizer_thread: config.finalizer_thread.unwrap_or(true),
        sample_interval: config.sample_interval,
        interior_offsets: config.interior_offsets.clone().map(|mut offsets| {
            offsets.push(0);
            offsets.sort_unstable();
            offsets.dedup();
            offsets
        }),
        slow_stop_warning: or_millis(config.slow_stop_warning, 1000),
    })
}

/// Refuses the values that are wrong on any machine, whatever the other settings are.
pub(super) fn check_ranges(config: &Config) -> Result<(), ConfigError> {
    if let Some(heaps) = config.heaps.filter(|heaps| !(1..=MAX_HEAPS).contains(heaps)) {
        let problem = format!("must be from 1 to {MAX_HEAPS}, not {heaps}");
        return Err(ConfigError::new("heaps", problem));
    }
    check_size("heap_limit", config.heap_limit, MIN_HEAP_LIMIT..=MAX_RESERVATION)?;
    check_size("gen0_size", config.gen0_size, MIN_GEN0_SIZE..=MAX_RESERVATION)?;
    check_size("cache_size", config.cache_size, MIN_GEN0_SIZE..=MAX_RESERVATION)?;
    check_size("sample_interval", config.sample_interval, 1..=MAX_RESERVATION)?;
    let largest_offset = config.interior_offsets.iter().flatten().copied().max();
    check_size("interior_offsets", largest_offset, 0..=MAX_RESERVATION)?;
    check_positive("pause_goal", config.pause_goal)?;
    check_positive("slow_stop_warning", config.slow_stop_warning)
}

fn check_size(
    setting: &str,
    size: Option<usize>,
    range: RangeInclusive<usize>,
) -> Result<(), ConfigError> {
    let Some(size) = size.filter(|size| !range.contains(size)) else { return Ok(()) };
    let (least, most) = (Size(*range.start()), Size(*range.end()));
    Err(ConfigError::new(setting, format!("must be from {least} to {most}, not {}", Size(size))))
}

fn check_positive(setting: &str, duration: Option<Duration>) -> Result<(), ConfigError> {
    match duration {
        Some(Duration::ZERO) => Err(ConfigError::new(setting, "must be longer than zero")),
        _ => Ok(()),
    }
}

/// The three settings that constrain each other.
struct Extent {
    heaps: usize,
    heap_limit: usize,
    heap_span: usize,
}

impl Extent {
    fn fit(config: &Config, machine: &Machine) -> Result<Self, ConfigError> {
        let unused = machine.address_space.unwrap_or(usize::MAX);
        // An eighth is for the tables and for the stacks of our threads.
        let at_most = (unused / 8 * 7).saturating_sub(16 * MIB).min(MAX_RESERVATION);
        // Half of the address space stays with the program, unless a chosen limit needs more.
        let fair_share = (unused / 2).min(at_most) / SPAN_UNIT * SPAN_UNIT;

        let default_limit = (machine.memory.min(fair_share) / 4 * 3).max(MIN_HEAP_LIMIT);
        let heap_limit = config.heap_limit.unwrap_or(default_limit);
        let reservation = fair_share.max(heap_limit + heap_limit / 4 + SPAN_UNIT).min(at_most);

        let wish = config.heaps.unwrap_or(machine.cpus.min(MAX_HEAPS));
        let most_heaps = wish.min(heap_limit / LIMIT_PER_HEAP).min(unused / ADDRESS_SPACE_PER_HEAP);
        // Hollow regions take address space beyond the limit, and a large object still needs some in one piece.
        let ample_span = (4 * heap_limit + 16 * MIB).next_multiple_of(SPAN_UNIT);
        let with_heaps = |heaps| {
            let heap_span = ample_span.min(reservation / heaps / SPAN_UNIT * SPAN_UNIT);
            (heaps * heap_span >= heap_limit).then_some(Self { heaps, heap_limit, heap_span })
        };
        (1..=most_heaps.max(1)).rev().find_map(with_heaps).ok_or_else(|| {
            let (limit, unused) = (Size(heap_limit), Size(unused));
            let problem = format!(
                "{limit} and its tables do not fit in the {unused} of address space left under \
                 `ulimit -v`"
            );
            ConfigError::new("heap_limit", problem)
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const SERVER: Machine =
        Machine { cpus: 64, memory: 256 << 30, address_space: None, cache_size: 32 * MIB };

    #[test]
    fn defaults_follow_the_machine() {
        let settings = resolve(&Config::default(), &SERVER).unwrap();
        assert_eq!((settings.heaps, settings.heaps_fixed), (64, false));
        assert_eq!((settings.heap_limit, settings.cache_size), (192 << 30, 32 * MIB));
        assert_eq!((settings.pause_goal, settings.background), (Duration::from_millis(10), true));
    }

    #[test]
    fn heaps_are_scaled_down_to_a_small_limit() {
        let config = Config { heaps: Some(64), heap_limit: Some(32 * MIB), ..Config::default() };
        let settings = resolve(&config, &SERVER).unwrap();
        assert_eq!((settings.heaps, settings.heap_limit), (16, 32 * MIB));
    }

    #[test]
    fn an_address_space_limit_lowers_the_default_but_refuses_a_chosen_limit() {
        let machine = Machine { address_space: Some(1 << 30), ..SERVER };
        let settings = resolve(&Config::default(), &machine).unwrap();
        assert_eq!((settings.heap_limit, settings.heaps), (384 * MIB, 8));

        let with_limit = |limit| Config { heap_limit: Some(limit), ..Config::default() };
        assert_eq!(resolve(&with_limit(800 * MIB), &machine).unwrap().heap_limit, 800 * MIB);
        let error = resolve(&with_limit(1 << 30), &machine).unwrap_err();
        assert_eq!(error.setting(), "heap_limit");
        assert!(error.problem().contains("ulimit -v"), "{error}");
    }

    #[test]
    fn a_nursery_as_large_as_the_limit_is_a_contradiction() {
        let config =
            Config { gen0_size: Some(8 * MIB), heap_limit: Some(8 * MIB), ..Config::default() };
        assert_eq!(
            resolve(&config, &SERVER).unwrap_err().to_string(),
            "gen0_size: 8 MiB leaves no room under the heap limit of 8 MiB"
        );
    }

    fn any_size() -> impl Strategy<Value = usize> {
        (21..40u32, 0..1000usize).prop_map(|(bits, part)| (1 << bits) + (1 << bits) / 1000 * part)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_reservation_covers_the_limit_and_fits_the_machine(
            heaps in proptest::option::of(1..=MAX_HEAPS),
            heap_limit in proptest::option::of(any_size()),
            address_space in proptest::option::of(any_size()),
            memory in any_size(),
            cpus in 1..1024usize,
        ) {
            let config = Config { heaps, heap_limit, ..Config::default() };
            let unused = address_space.unwrap_or(usize::MAX);
            match resolve(&config, &Machine { cpus, memory, address_space, ..SERVER }) {
                Ok(settings) => {
                    let reserved = settings.heaps * settings.heap_span;
                    prop_assert!(settings.heap_span.is_multiple_of(SPAN_UNIT));
                    prop_assert!((settings.heap_limit..=MAX_RESERVATION).contains(&reserved));
                    prop_assert!(reserved + reserved / 20 + settings.heaps * 2 * MIB < unused);
                    prop_assert!(heap_limit.is_none_or(|limit| limit == settings.heap_limit));
                }
                Err(error) => {
                    prop_assert_eq!(error.setting(), "heap_limit");
                    prop_assert!(unused < 2 * heap_limit.unwrap_or(0) + 32 * MIB);
                }
            }
        }
    }
}
