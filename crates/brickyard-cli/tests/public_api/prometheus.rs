//! The Prometheus metrics of the statistics and the census, with their types and labels.

use std::collections::{BTreeMap, BTreeSet};
use std::thread;

use brickyard::{Collection, Collector};

/// Labels whose values are a fixed set, which queries spell out.
const ENUMERATED: [&str; 3] = ["cause", "generation", "reason"];

pub fn list() -> Vec<String> {
    let text = exposition();
    let mut families = BTreeMap::<&str, BTreeSet<String>>::new();
    let mut family = "";
    for line in text.lines().filter(|line| !line.starts_with("# HELP ")) {
        match line.strip_prefix("# TYPE ") {
            Some(name_and_type) => family = name_and_type,
            None => _ = families.entry(family).or_default().insert(series(line)),
        }
    }
    assert_eq!(families.len(), text.matches("# TYPE ").count(), "a metric has no sample:\n{text}");
    let lines = |(family, all): (&str, BTreeSet<String>)| {
        [family.to_owned()].into_iter().chain(all.into_iter().map(|series| format!("  {series}")))
    };
    families.into_iter().flat_map(lines).collect()
}

/// A sample without its value, and without its label's unless that is enumerated.
fn series(sample: &str) -> String {
    let (series, _) = sample.rsplit_once(' ').unwrap();
    match series.split_once('=') {
        Some((start, _)) if !ENUMERATED.iter().any(|label| start.ends_with(label)) => {
            format!("{start}}}")
        }
        _ => series.to_owned(),
    }
}

/// The text of a collector that has an object to count and has waited for a thread.
fn exposition() -> String {
    crate::spans::listen();
    let gc = Collector::builder().heaps(1).heap_limit(64 << 20).build().unwrap();
    let mut mutator = gc.attach();
    let _kept = mutator.enter(|cx| cx.root(cx.alloc(0_u64)));
    // A pause may find the thread gone already.
    for _ in 0..1000 {
        thread::scope(|scope| {
            mutator.enter(|cx| {
                scope.spawn(|| gc.collect(Collection::Gen0).unwrap());
                while !cx.should_yield() {
                    thread::yield_now();
                }
            });
        });
        if gc.statistics().max_time_to_stop().is_some() {
            break;
        }
    }
    gc.statistics().to_prometheus() + &gc.census().unwrap().to_prometheus()
}
