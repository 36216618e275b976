//! Statistics and their Prometheus text.

use std::collections::HashMap;

use brickyard::{Collection, Reason};

use crate::support::{churn, collector, list};

#[test]
fn collections_are_counted_by_generation_and_reason() {
    let gc = collector();
    for collection in [Collection::Gen0, Collection::Gen0, Collection::Gen1, Collection::Full] {
        gc.collect(collection).unwrap();
    }
    gc.census().unwrap();
    let statistics = gc.statistics();
    let counts = statistics.collections();
    assert_eq!([counts.gen0(), counts.gen1(), counts.gen2(), counts.background()], [2, 1, 1, 0]);
    assert_eq!(statistics.pauses_for(Reason::Requested), 4);
    assert_eq!(statistics.pauses_for(Reason::Inspection), 1);
    assert_eq!(statistics.pauses().count(), 5);

    gc.collect(Collection::Background).unwrap();
    gc.wait_for_background().unwrap();
    let counts = gc.statistics().collections();
    assert_eq!([counts.gen2(), counts.background()], [1, 1]);
}

#[test]
fn sizes_are_read_inside_the_heap_with_no_pause() {
    let gc = collector();
    let mut mutator = gc.attach();
    let _kept = mutator.enter(|cx| cx.root(list(cx, 10_000)));
    gc.collect(Collection::Full).unwrap();
    let statistics = mutator.enter(|_| gc.statistics());
    assert_eq!(statistics.pauses().count(), 1);
    assert_eq!(statistics.live_bytes(), 240_000);
    assert!(statistics.used_bytes() >= 240_000 && statistics.allocated_bytes() >= 240_000);
    assert!(statistics.heap_bytes().iter().sum::<usize>() >= statistics.used_bytes());
    assert!((0.0..1.0).contains(&statistics.fragmentation()));
    assert_eq!((statistics.heaps(), statistics.mutators()), (2, 1));
}

#[test]
fn prometheus_text_is_typed_and_agrees_with_the_statistics() {
    let statistics = churn().statistics();
    let text = statistics.to_prometheus();
    let (mut family, mut samples) = ("none yet", HashMap::new());
    for line in text.lines().filter(|line| !line.starts_with("# HELP ")) {
        if let Some(declaration) = line.strip_prefix("# TYPE ") {
            family = declaration.split_once(' ').unwrap().0;
        } else {
            let (name, value) = line.rsplit_once(' ').unwrap();
            assert!(name.starts_with(family), "{name} follows the type of {family}");
            assert!(samples.insert(name, value.parse::<f64>().unwrap()).is_none(), "{name} twice");
        }
    }
    let pauses = statistics.pauses();
    assert_eq!(samples["brickyard_pause_seconds_count"], pauses.count() as f64);
    assert_eq!(samples[r#"brickyard_pause_seconds_bucket{le="+Inf"}"#], pauses.count() as f64);
    assert_eq!(samples["brickyard_pause_seconds_sum"], pauses.total().as_secs_f64());
    let gen0 = samples[r#"brickyard_collections_total{generation="0"}"#];
    assert_eq!(gen0, statistics.collections().gen0() as f64);
    assert_eq!(samples[r#"brickyard_pauses_total{reason="inspection"}"#], 1.0);
}
