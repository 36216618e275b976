//! What a collector costs a short program.

use brickyard::Collector;

use crate::sample::Sample;

const RUNS: usize = 101;

pub fn report() {
    let default = Collector::builder;
    for (title, builder) in [
        ("default settings", default()),
        ("1 heap, 16 MiB", default().heaps(1).heap_limit(16 << 20)),
        ("16 heaps", default().heaps(16)),
    ] {
        let (mut start, mut end) = (Sample::default(), Sample::default());
        for _ in 0..RUNS {
            let mutator = start.time(|| {
                let mut mutator = builder.clone().build().unwrap().attach();
                assert_eq!(mutator.enter(|cx| *cx.alloc(7u64)), 7);
                mutator
            });
            end.time(|| drop(mutator));
        }
        println!("  {title}\n    to the first object  {start}\n    shutting down        {end}");
    }
}
