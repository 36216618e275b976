//! The address map on words that are not in the heap: `cargo bench -p brickyard-benches --bench lookup`.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::hint::black_box;
use std::time::Duration;

use brickyard::Collector;
use brickyard::raw::fast_paths::Tables;
use brickyard::raw::{HandleKind, Mutator, Scan, StackScan, Word};
use criterion::Criterion;

/// More than a branch predictor can learn. A power of two.
const WORDS: usize = 1 << 16;

fn main() {
    let gc = Collector::builder().heap_limit(1 << 30).build().expect("the settings are valid");
    let mutator = Mutator::attach(&gc, StackScan::Conservative).expect("the stack is known");
    // SAFETY: the mutator is inside, and the block is live.
    let _half_a_gigabyte = unsafe {
        let block = mutator.alloc_untyped(512 << 20, Scan::Never).expect("it fits");
        mutator.handle(block.into(), HandleKind::Strong)
    };
    let heap = Tables::of(&gc).heap();

    let mut criterion =
        Criterion::default().measurement_time(Duration::from_secs(2)).configure_from_args();
    for (name, bits) in [("lookup/random-word", 64), ("lookup/random-user-address", 47)] {
        let words: Vec<_> = (0u64..)
            .map(|index| BuildHasherDefault::<DefaultHasher>::new().hash_one(index) >> (64 - bits))
            .filter(|&word| !heap.contains(&(word as usize)))
            .map(Word::new)
            .take(WORDS)
            .collect();
        criterion.bench_function(name, |bencher| {
            let mut index = 0;
            bencher.iter(|| {
                index = (index + 1) % WORDS;
                // SAFETY: the mutator is inside, and nothing is kept.
                assert_eq!(unsafe { mutator.find_object(black_box(words[index])) }, Ok(None));
            });
        });
    }
    criterion.final_summary();
}
