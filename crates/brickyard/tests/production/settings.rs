//! A collector starts by scaling down, or the error names the setting.

use std::time::Duration;

use brickyard::{Collection, Collector};

use crate::harness::process::{isolated, limit_address_space};
use crate::harness::*;

fn assert_works(gc: &Collector) {
    let mut mutator = gc.attach();
    let head = list(&mut mutator, 10_000);
    churn(&mut mutator, 3 * gc.statistics().heap_limit_bytes().min(16 * MIB));
    gc.collect(Collection::Full).unwrap();
    assert_list(&mut mutator, &head, 10_000);
}

#[test]
fn defaults_fit_under_an_address_space_limit() {
    isolated(|| {
        limit_address_space(1024 * MIB);
        for builder in [Collector::builder(), Collector::builder().heaps(64)] {
            let gc = builder.build().unwrap();
            assert!((256 * MIB..512 * MIB).contains(&gc.statistics().heap_limit_bytes()));
            assert_works(&gc);
            assert!(Vec::<u8>::new().try_reserve(256 * MIB).is_ok(), "the program has no room");
        }
        assert_works(&Collector::builder().heap_limit(800 * MIB).build().unwrap());

        let error = Collector::builder().heap_limit(2048 * MIB).build().unwrap_err();
        assert_eq!(error.setting(), "heap_limit");
        assert!(error.problem().contains("ulimit -v"), "{error}");
    });
}

#[test]
fn many_heaps_are_scaled_down_to_a_small_limit() {
    let gc = Collector::builder().heaps(64).heap_limit(32 * MIB).build().unwrap();
    assert_eq!(gc.statistics().heaps(), 16);
    assert_works(&gc);
}

#[test]
fn the_stated_extremes_work() {
    assert_works(&Collector::builder().heap_limit(2 * MIB).build().unwrap());
    assert_works(&Collector::builder().heaps(256).heap_limit(1 << 40).build().unwrap());
    let patient = Collector::builder()
        .pause_goal(Duration::MAX)
        .release_delay(Duration::MAX)
        .slow_stop_warning(Duration::MAX);
    assert_works(&patient.build().unwrap());
    let hasty = Collector::builder()
        .heap_limit(2 * MIB)
        .pause_goal(Duration::from_nanos(1))
        .release_delay(Duration::ZERO)
        .cache_size(4 * KIB);
    assert_works(&hasty.build().unwrap());
}

#[test]
fn a_bad_or_contradictory_setting_is_named() {
    let builder = Collector::builder;
    for (builder, setting) in [
        (builder().heaps(0), "heaps"),
        (builder().heaps(257), "heaps"),
        (builder().heap_limit(MIB), "heap_limit"),
        (builder().heap_limit(usize::MAX), "heap_limit"),
        (builder().gen0_size(100), "gen0_size"),
        (builder().gen0_size(64 * MIB).heap_limit(32 * MIB), "gen0_size"),
        (builder().pause_goal(Duration::ZERO), "pause_goal"),
        (builder().sample_interval(0), "sample_interval"),
        (builder().set("pause_goal", "5").set("heaps", "1"), "pause_goal"),
        (builder().set("nursery", "1M"), "nursery"),
    ] {
        let error = builder.build().unwrap_err();
        assert_eq!(error.setting(), setting);
        assert_eq!(error.to_string(), format!("{setting}: {}", error.problem()));
    }
}

#[test]
fn the_environment_counts_only_when_asked_and_in_call_order() {
    isolated(|| {
        let set = |variable, value| {
            // SAFETY: this process runs one test, and no collector is alive at the calls.
            unsafe { std::env::set_var(variable, value) }
        };
        let limit =
            |builder: brickyard::Builder| builder.build().unwrap().statistics().heap_limit_bytes();
        let builder = || Collector::builder().heap_limit(8 * MIB);
        set("BRICKYARD_HEAP_LIMIT", "48 mb");
        assert_eq!(limit(builder()), 8 * MIB);
        assert_eq!(limit(builder().from_env()), 48 * MIB);
        assert_eq!(limit(builder().from_env().heap_limit(4 * MIB)), 4 * MIB);

        set("BRICKYARD_HEAP_LIMT", "1g");
        assert_eq!(builder().from_env().build().unwrap_err().setting(), "BRICKYARD_HEAP_LIMT");
    });
}
