//! The Prometheus text exposition format.

use std::fmt::{Display, Write};

use brickyard_core::report::Reason;

use super::Statistics;

impl Statistics {
    /// The statistics in the Prometheus text format; every name starts with `brickyard_`.
    pub fn to_prometheus(&self) -> String {
        let mut text = Exposition::default();
        self.write_pauses(&mut text);
        self.write_stalls(&mut text);
        self.write_sizes(&mut text);
        self.write_work(&mut text);
        text.finish()
    }

    fn write_pauses(&self, text: &mut Exposition) {
        let collections = self.collections();
        text.family("collections_total", "Collections by oldest generation; 2 is blocking only.")
            .by_label("generation", collections.by_generation.into_iter().enumerate());
        text.family("background_cycles_total", "Background cycles that have ended.")
            .value(collections.background);
        let reasons = Reason::ALL.map(Reason::name).into_iter().zip(self.totals.pauses_by_reason);
        text.family("pauses_total", "Pauses by reason.").by_label("reason", reasons);

        let pauses = self.pauses();
        text.typed_family("pause_seconds", "histogram", "Lengths of pauses.");
        text.name = "pause_seconds_bucket";
        text.by_label("le", pauses.buckets().map(|(bound, count)| (bound.as_secs_f64(), count)));
        text.by_label("le", [("+Inf", pauses.count())]);
        text.name = "pause_seconds_sum";
        text.value(pauses.total().as_secs_f64());
        text.name = "pause_seconds_count";
        text.value(pauses.count());

        text.family("max_pause_seconds", "The longest pause.").value(pauses.max().as_secs_f64());
        text.family(
            "time_to_stop_seconds_total",
            "Time spent waiting for threads to leave the heap.",
        )
        .value(self.time_to_stop().as_secs_f64());
        let slowest = self.max_time_to_stop().map(|(thread, wait)| (thread, wait.as_secs_f64()));
        text.family("max_time_to_stop_seconds", "The longest wait for a thread to leave the heap.")
            .by_label("thread", slowest);
        text.family("assist_seconds_total", "Time that mutators spent helping background cycles.")
            .value(self.assist_time().as_secs_f64());
    }

    fn write_stalls(&self, text: &mut Exposition) {
        let causes = || self.stalls().by_cause();
        text.family("stalls_total", "Delays of one thread, of 1 ms or more, by cause.")
            .by_label("cause", causes().map(|(cause, count, _)| (cause, count)));
        text.family("stall_seconds_total", "Time that threads lost in stalls, by cause.")
            .by_label("cause", causes().map(|(cause, _, total)| (cause, total.as_secs_f64())));
        text.family("max_stall_seconds", "The longest stall.")
            .value(self.stalls().max().as_secs_f64());
    }

    fn write_sizes(&self, text: &mut Exposition) {
        text.family("generation_bytes", "Bytes of objects in each generation.")
            .by_label("generation", self.generation_bytes().into_iter().enumerate());
        text.family("heap_bytes", "Bytes of the regions in use in each heap.")
            .by_label("heap", self.heap_bytes().iter().enumerate());
        text.family("fragmentation_ratio", "Share of the regions in use that holds no object.")
            .value(self.fragmentation());
        for (name, help, value) in [
            ("live_bytes", "Bytes that the last gen2 collection found live.", self.live_bytes()),
            ("committed_bytes", "Memory held from the system.", self.committed_bytes()),
            ("heap_limit_bytes", "The heap limit.", self.heap_limit_bytes()),
            ("external_bytes", "Declared memory outside the heap.", self.external_bytes()),
            ("finalizer_backlog", "Finalizers and drops that are due.", self.finalizer_backlog()),
            ("active_heaps", "Heaps in use.", self.active_heaps()),
            ("mutators", "Attached mutators.", self.mutators()),
        ] {
            text.family(name, help).value(value);
        }
    }

    fn write_work(&self, text: &mut Exposition) {
        for (name, help, value) in [
            ("allocated_bytes_total", "Bytes handed to mutators.", self.allocated_bytes()),
            ("promoted_bytes_total", "Bytes that moved up a generation.", self.promoted_bytes()),
            ("moved_bytes_total", "Bytes copied by compaction.", self.moved_bytes()),
            ("marked_objects_total", "Objects marked in pauses.", self.marked_objects()),
            ("roots_scanned_total", "Roots examined in pauses.", self.roots_scanned()),
            ("cards_scanned_total", "Set cards scanned.", self.cards_scanned()),
            ("cards_kept_total", "Scanned cards that stayed set.", self.cards_kept()),
            ("stolen_total", "Work that one worker took from another.", self.stolen()),
            ("release_calls_total", "System calls that gave memory back.", self.release_calls()),
        ] {
            text.family(name, help).value(value);
        }
    }
}

/// Metric families being written one after another. Writing to a `String` cannot fail.
#[derive(Default)]
pub(crate) struct Exposition {
    text: String,
    /// The name that samples are written under.
    name: &'static str,
}

impl Exposition {
    /// Starts a counter if the name ends in `_total`, and otherwise a gauge.
    pub(crate) fn family(&mut self, name: &'static str, help: &str) -> &mut Self {
        self.typed_family(name, if name.ends_with("_total") { "counter" } else { "gauge" }, help);
        self
    }

    fn typed_family(&mut self, name: &'static str, kind: &str, help: &str) {
        let _ =
            writeln!(self.text, "# HELP brickyard_{name} {help}\n# TYPE brickyard_{name} {kind}");
        self.name = name;
    }

    fn value(&mut self, value: impl Display) {
        let _ = writeln!(self.text, "brickyard_{} {value}", self.name);
    }

    pub(crate) fn by_label(
        &mut self,
        label: &str,
        samples: impl IntoIterator<Item = (impl Display, impl Display)>,
    ) {
        for (key, value) in samples {
            let key =
                key.to_string().replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
            let _ = writeln!(self.text, "brickyard_{}{{{label}=\"{key}\"}} {value}", self.name);
        }
    }

    pub(crate) fn finish(self) -> String {
        self.text
    }
}

#[cfg(test)]
mod tests {
    use super::Exposition;

    #[test]
    fn a_label_cannot_end_its_sample() {
        let mut text = Exposition::default();
        text.family("x", "X.").by_label("thread", [("a\"} 1\nevil \\", 2)]);
        let text = text.finish();
        assert_eq!(text.lines().nth(2), Some(r#"brickyard_x{thread="a\"} 1\nevil \\"} 2"#));
        assert_eq!(text.lines().count(), 3);
    }
}
