//! Running a model through every interleaving within its bound.

use crate::{arena, locations, race, time};
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::io::Write;
use std::panic;
use std::sync::Once;

const DEEPER: &str = "LOOM_EXTRA_PREEMPTIONS";
/// An execution with more steps than this fails, as a livelock.
const MOST_STEPS: usize = 30_000;

/// How often in one execution loom may switch away from a thread that could go on.
#[derive(Clone, Copy, Debug)]
pub enum Preemptions {
    AtMost(usize),
    Unbounded,
}

/// What the last, complete pass came across.
pub struct Report {
    pub executions: usize,
    notes: BTreeSet<String>,
}

impl Report {
    /// Checks that the executions noted exactly these outcomes, so that a model cannot pass by
    /// missing the case that it was written for.
    #[track_caller]
    pub fn covers(&self, outcomes: &[&str]) {
        let noted: BTreeSet<_> = self.notes.iter().map(String::as_str).collect();
        assert_eq!(noted, outcomes.iter().copied().collect(), "the model's outcomes have changed");
    }
}

thread_local! {
    static NOTES: RefCell<BTreeSet<String>> = const { RefCell::new(BTreeSet::new()) };
    static EXECUTIONS: Cell<usize> = const { Cell::new(0) };
    static EXPLORING: Cell<bool> = const { Cell::new(false) };
}

/// Notes an outcome of this execution, for [`Report::covers`].
pub fn note(outcome: impl ToString) {
    NOTES.with_borrow_mut(|notes| notes.insert(outcome.to_string()));
}

fn extra_preemptions() -> usize {
    let Some(text) = std::env::var_os(DEEPER) else { return 0 };
    let extra = text.to_str().and_then(|text| text.parse().ok()).filter(|&extra| extra <= 100);
    extra.unwrap_or_else(|| panic!("{DEEPER} must be a number from 0 to 100, not {text:?}"))
}

/// Unwinding would run the collector's destructors, which abort or wait for threads that will never
/// run again. So a model's first panic ends the process, with a line that names the model.
fn exit_on_failure() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !EXPLORING.get() {
                return usual(info);
            }
            // Not `eprintln!`, which the test harness would capture and never show.
            let _ = writeln!(std::io::stderr(), "\nmodel {} FAILED: {info}", test_name());
            std::process::exit(101);
        }));
    });
}

fn test_name() -> String {
    std::thread::current().name().unwrap_or_default().to_owned()
}

/// Explores until loom has been shown every shared location, and reports on that last pass.
fn pass(bound: Option<usize>, model: impl Fn() + Copy + Send + Sync + 'static) -> Report {
    let mut builder = loom::model::Builder::new();
    // At either of these limits loom would stop early and pass, so its variables are overruled.
    (builder.max_duration, builder.max_permutations, builder.checkpoint_file) = (None, None, None);
    (builder.preemption_bound, builder.max_branches) = (bound, MOST_STEPS);
    loop {
        builder.check(move || {
            EXECUTIONS.set(EXECUTIONS.get() + 1);
            // SAFETY: the last execution is over, and a model keeps nothing.
            unsafe { arena::reset() };
            time::reset();
            locations::reset();
            race::execute(Box::new(model));
        });
        let report = Report { executions: EXECUTIONS.take(), notes: NOTES.take() };
        if !locations::apply_lessons() {
            return report;
        }
    }
}

/// Runs `model` once for each interleaving, and each choice of what its loads see, and prints how
/// many there were. If any execution panics or deadlocks, the process fails.
pub fn explore(
    preemptions: Preemptions,
    model: impl Fn() + Copy + Send + Sync + 'static,
) -> Report {
    let bound = match (preemptions, extra_preemptions()) {
        (Preemptions::AtMost(most), extra) => Some(most + extra),
        (Preemptions::Unbounded, _) => None,
    };
    exit_on_failure();
    EXPLORING.set(true);
    // Shallow passes learn most locations while repeating one is still cheap.
    (0..bound.unwrap_or(2).min(2)).for_each(|shallow| _ = pass(Some(shallow), model));
    let report = pass(bound, model);
    EXPLORING.set(false);
    let bound = bound.map_or("any number of".into(), |most| format!("at most {most}"));
    println!("{}: {} executions with {bound} preemptions", test_name(), report.executions);
    report
}
