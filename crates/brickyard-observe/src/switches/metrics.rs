//! A file of Prometheus text that is replaced every few seconds.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use brickyard::__private::Probe;

use crate::output::{Failures, Output, Place, Record, Sink};
use crate::process::Inherited;

const PERIOD: Duration = Duration::from_secs(2);

/// The file and the collectors that it tells of.
#[derive(Clone)]
pub(super) struct Metrics {
    pub(super) output: Arc<Output>,
    probes: Arc<Inherited<Vec<Probe>>>,
}

impl Metrics {
    pub(super) fn start(place: &Place) -> io::Result<Self> {
        let probes = Arc::new(Inherited::new());
        let (own, watched, first) = (place.clone(), Arc::clone(&probes), std::process::id());
        let output = Output::start(Some(place), "prom", Failures::Printed, move |is_child| {
            let owner = (is_child && !own.has_pid()).then_some(first);
            MetricsFile { place: own.clone(), probes: Arc::clone(&watched), owner }
        })?;
        Ok(Self { output, probes })
    }

    pub(super) fn add(&self, probe: Probe) {
        self.probes.write().push(probe);
        self.output.push(None);
    }

    /// Writes the collector's last figures first.
    pub(super) fn remove(&self, probe: &Probe) {
        self.output.rest();
        let mut probes = self.probes.write();
        probes.retain(|known| known.number() != probe.number());
        let has_others = !probes.is_empty();
        drop(probes);
        if has_others {
            self.output.push(None);
        }
    }
}

struct MetricsFile {
    place: Place,
    probes: Arc<Inherited<Vec<Probe>>>,
    /// The ancestor whose file this is. A daemon takes it over once that one has gone.
    owner: Option<u32>,
}

impl Sink for MetricsFile {
    fn open(&mut self) -> io::Result<()> {
        self.place.target().check_replaceable()
    }

    fn write(&mut self, _: &Record) -> io::Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        if self.owner.is_some_and(|pid| Path::new(&format!("/proc/{pid}")).exists()) {
            return Ok(());
        }
        // The lock keeps a collector from ending while it is read.
        let read = |probe: &Probe| Some((probe.number(), probe.statistics()?.to_prometheus()));
        let texts: Vec<_> = self.probes.read().iter().filter_map(read).collect();
        let text = match &texts[..] {
            [] => return Ok(()),
            [(_, only)] => only.clone(),
            several => merge(several),
        };
        self.place.target().replace(|mut file| file.write_all(text.as_bytes()))
    }

    fn period(&self) -> Option<Duration> {
        Some(PERIOD)
    }
}

/// Each family once, with the samples of all the collectors under a `collector` label.
fn merge(texts: &[(u64, String)]) -> String {
    let mut families: Vec<String> = Vec::new();
    for (position, (number, text)) in texts.iter().enumerate() {
        let mut family = 0;
        for line in text.lines() {
            family += usize::from(line.starts_with("# HELP "));
            families.resize(families.len().max(family + 1), String::new());
            let (name, rest) = line.split_at(line.find(['{', ' ']).unwrap_or(0));
            families[family] += &match rest.strip_prefix('{') {
                _ if name == "#" && position > 0 => continue,
                _ if name == "#" => format!("{line}\n"),
                Some(labels) => format!("{name}{{collector=\"{number}\",{labels}\n"),
                None => format!("{name}{{collector=\"{number}\"}}{rest}\n"),
            };
        }
    }
    families.concat()
}
