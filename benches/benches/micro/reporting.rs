//! All that a pause spends on reporting when no subscriber listens.

use std::hint::black_box;
use std::time::Duration;

use brickyard_core::report::{PauseRecord, Phase, Reason, Reporter, live_phase, live_worker};
use criterion::Criterion;

const PHASES_IN_A_PAUSE: usize = 8;

pub fn without_subscriber(criterion: &mut Criterion) {
    let reporter = Reporter::new();
    let duration = Duration::from_micros(50);
    let pause = PauseRecord { duration, ..PauseRecord::begin(Reason::Allocation) };
    criterion.bench_function("reporting/pause without a subscriber", |bencher| {
        bencher.iter(|| {
            let span = reporter.open_pause();
            for _ in 0..PHASES_IN_A_PAUSE {
                black_box((live_phase(Phase::Mark), live_worker(0)));
            }
            reporter.count_pause(black_box(&pause));
            reporter.close_pause(span, &pause);
        });
    });
}
