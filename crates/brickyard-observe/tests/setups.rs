//! The layers and `from_env` in the set-ups that programs have.
//!
//! What `tracing` remembers of its subscribers is process-wide, so each test runs in a process of
//! its own.

use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

use brickyard::{Collection, Collector};
use brickyard_observe::{Guard, log_layer};
use tempfile::NamedTempFile;
use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{Layer, Registry, fmt, prelude::*, registry, reload};

/// Runs the calling test again in a new process, and there runs `test`. Returns its standard error.
fn alone(test: impl FnOnce()) -> Option<String> {
    if env::var_os("SETUP_ALONE").is_some() {
        test();
        return None;
    }
    let mut command = Command::new(env::current_exe().unwrap());
    command.args([thread::current().name().unwrap(), "--exact", "--nocapture"]);
    let folder = tempfile::tempdir().unwrap();
    command.current_dir(&folder).env("BRICKYARD_LOG", "switched.jsonl");
    command.env("BRICKYARD_OOM_SNAPSHOT", "snapshot");
    let done = command.env("SETUP_ALONE", "1").output().unwrap();
    let [output, errors] = [done.stdout, done.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(done.status.success() && output.contains("1 passed"), "{output}{errors}");
    Some(errors)
}

struct Log(NamedTempFile, Guard);

impl Log {
    fn open<S: Subscriber + for<'a> LookupSpan<'a>>() -> (impl Layer<S> + Send + Sync, Self) {
        let file = NamedTempFile::new().unwrap();
        let (layer, guard) = log_layer(file.path().to_owned()).unwrap();
        (layer, Self(file, guard))
    }

    fn pauses(self) -> usize {
        assert_eq!(self.1.finish().unwrap(), 0);
        fs::read_to_string(self.0.path()).unwrap().matches(r#""kind":"pause""#).count()
    }
}

/// A layer with no filter, which counts the program's own events.
struct Neighbour;

static HEARD: AtomicUsize = AtomicUsize::new(0);

impl<S: Subscriber> Layer<S> for Neighbour {
    fn on_event(&self, _: &Event<'_>, _: Context<'_, S>) {
        HEARD.fetch_add(1, Relaxed);
    }
}

fn collector() -> Collector {
    let builder = Collector::builder().heaps(2).heap_limit(64 << 20);
    builder.slow_stop_warning(Duration::from_millis(1)).build().unwrap()
}

fn pause() {
    collector().collect(Collection::Gen0).unwrap();
}

#[test]
fn on_top_of_the_fmt_subscriber() {
    alone(|| {
        let (layer, log) = Log::open();
        fmt().with_writer(io::sink).finish().with(layer).init();
        pause();
        assert_eq!((log.pauses(), LevelFilter::current()), (1, LevelFilter::INFO));
    });
}

#[test]
fn a_subscriber_that_refuses_info_gets_a_warning() {
    let errors = alone(|| fmt().with_max_level(Level::WARN).finish().with(Log::open().0).init());
    assert!(
        errors.is_none_or(|errors| errors.contains("the subscriber's own filter refuses INFO"))
    );
}

#[test]
fn switched_on_and_off_through_reload() {
    alone(|| {
        let (layer, log) = Log::open::<Registry>();
        let (switch, handle) = reload::Layer::new(None::<Box<dyn Layer<Registry> + Send + Sync>>);
        registry().with(switch).with(fmt::layer().with_filter(LevelFilter::WARN)).init();
        pause();
        handle.reload(Some(layer.boxed())).unwrap();
        (0..2).for_each(|_| pause());
        handle.reload(None).unwrap();
        pause();
        assert_eq!(log.pauses(), 2);
    });
}

#[test]
fn a_question_with_no_record_after_it_loses_no_pause() {
    alone(|| {
        let (layer, log) = Log::open();
        registry().with(layer).init();
        for _ in 0..3 {
            let _ = log::log_enabled!(log::Level::Info);
            pause();
        }
        assert_eq!(log.pauses(), 3);
    });
}

#[test]
fn by_itself_it_switches_on_nothing_else() {
    alone(|| {
        registry().with(Log::open().0).with(Log::open().0.boxed()).init();
        assert_eq!(LevelFilter::current(), LevelFilter::INFO);
        assert!(tracing::info_span!("request").is_disabled());
    });
}

#[test]
fn it_silences_no_other_layer() {
    alone(|| {
        let speak = || {
            tracing::debug!("the program's own");
            pause();
        };
        let ((below, first), (above, second)) = (Log::open(), Log::open());
        tracing::subscriber::with_default(registry().with(below).with(Neighbour), speak);
        tracing::subscriber::with_default(registry().with(Neighbour).with(above), speak);
        let (reloadable, third) = Log::open();
        let reloadable = reload::Layer::new(reloadable).0;
        tracing::subscriber::with_default(registry().with(reloadable).with(Neighbour), speak);
        assert_eq!(([first, second, third].map(Log::pauses), HEARD.load(Relaxed)), ([1; 3], 3));
    });
}

#[test]
fn a_scoped_subscriber_hears_the_collectors_own_threads() {
    alone(|| {
        let (layer, log) = Log::open();
        let _scope = tracing::subscriber::set_default(registry().with(layer));
        let (gc, give_up) = (collector(), Instant::now() + Duration::from_secs(60));
        let wait_for = |text: &str| {
            while !fs::read_to_string(log.0.path()).unwrap().contains(text) {
                assert!(Instant::now() < give_up, "the log never had {text}");
                thread::sleep(Duration::from_millis(2));
            }
        };
        // This thread does nothing for the cycle, so one of the collector's ends it.
        let _kept = gc.attach().enter(|cx| cx.root(cx.alloc_str("kept")));
        gc.collect(Collection::Background).unwrap();
        wait_for(r#""reason":"background_end""#);
        thread::scope(|scope| {
            gc.attach().enter(|_| {
                scope.spawn(|| gc.collect(Collection::Gen0));
                wait_for(r#""kind":"slow_stop""#);
            });
        });
    });
}

#[test]
fn a_thread_with_no_subscriber_does_not_silence_a_scoped_one() {
    alone(|| {
        let (layer, log) = Log::open();
        let _scope = tracing::subscriber::set_default(registry().with(layer));
        thread::spawn(pause).join().unwrap();
        pause();
        assert_eq!(log.pauses(), 1);
    });
}

#[test]
fn only_a_failure_that_collecting_does_not_mend_takes_the_snapshot() {
    alone(|| {
        let gc = Collector::builder().heaps(2).heap_limit(8 << 20).build().unwrap();
        brickyard_observe::from_env(&gc).unwrap();
        let (mut mutator, mut kept) = (gc.attach(), Vec::new());
        mutator.enter(|cx| while cx.try_alloc([0u64; 100]).is_ok() {});
        assert!(!fs::exists("snapshot").unwrap());
        mutator.enter(|cx| {
            while let Ok(object) = cx.try_alloc([0u64; 100]) {
                kept.push(cx.root(object));
            }
        });
        let nodes = format!(r#""node_count":{},"#, kept.len() + 2);
        assert!(fs::read_to_string("snapshot").unwrap().contains(&nodes));
    });
}

#[test]
fn an_allocation_that_panics_takes_the_snapshot() {
    alone(|| {
        let gc = Collector::builder().heaps(2).heap_limit(8 << 20).build().unwrap();
        brickyard_observe::from_env(&gc).unwrap();
        let overfill =
            move || gc.attach().enter(|cx| (0..1 << 20).for_each(|_| _ = cx.alloc([0u64; 100])));
        assert!(thread::spawn(overfill).join().is_err() && fs::exists("snapshot").unwrap());
    });
}

/// `.ci/check-dependencies` also runs these with `tracing`'s `log` and `max_level_warn` features.
mod in_any_build {
    use super::*;

    #[test]
    fn a_layer_sees_pauses_or_says_why_not() {
        let has_info = STATIC_MAX_LEVEL >= LevelFilter::INFO;
        let errors = alone(|| {
            let (layer, log) = Log::open();
            registry().with(layer).init();
            pause();
            assert_eq!(log.pauses(), usize::from(has_info));
        });
        assert!(errors.is_none_or(|errors| errors.contains("`max_level` feature") != has_info));
    }

    #[test]
    fn one_line_obeys_the_environment_whatever_the_subscriber() {
        alone(|| {
            fmt().with_max_level(Level::ERROR).init();
            let gc = collector();
            (0..2).for_each(|_| brickyard_observe::from_env(&gc).unwrap());
            gc.collect(Collection::Gen0).unwrap();
            drop(gc);
            assert_eq!(fs::read_to_string("switched.jsonl").unwrap().lines().count(), 1);
        });
    }

    #[test]
    fn a_logger_gets_no_empty_lines() {
        struct Counter;

        impl log::Log for Counter {
            fn enabled(&self, _: &log::Metadata<'_>) -> bool {
                true
            }

            fn log(&self, _: &log::Record<'_>) {
                HEARD.fetch_add(1, Relaxed);
            }

            fn flush(&self) {}
        }

        alone(|| {
            log::set_logger(&Counter).unwrap();
            log::set_max_level(log::LevelFilter::Trace);
            pause();
            log::info!("the program's own");
            assert_eq!(HEARD.load(Relaxed), 1);
        });
    }
}
