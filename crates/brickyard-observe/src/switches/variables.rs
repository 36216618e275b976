//! The outputs that the environment asks for. The collectors of a process share them.

use std::io;
use std::sync::Arc;

use super::metrics::Metrics;
use super::oom_snapshot::OomSnapshot;
use crate::output::{Failures, Output, Place};
use crate::process::{self, Inherited};

#[derive(Clone)]
pub(super) enum Switch {
    /// A log or a trace.
    Records(Arc<Output>),
    Metrics(Metrics),
    Snapshot(Arc<OomSnapshot>),
}

type Open = fn(&Place) -> io::Result<Switch>;

const VARIABLES: [(&str, Open); 4] = [
    ("BRICKYARD_LOG", |place| Output::log(place, Failures::Printed).map(Switch::Records)),
    ("BRICKYARD_TRACE", |place| Output::trace(place, Failures::Printed).map(Switch::Records)),
    ("BRICKYARD_METRICS", |place| Metrics::start(place).map(Switch::Metrics)),
    ("BRICKYARD_OOM_SNAPSHOT", |place| Ok(Switch::Snapshot(OomSnapshot::prepare(place)?.into()))),
];

/// They stay for the life of the process, so that a later collector goes on in the same trace.
static OPENED: Inherited<Vec<(&str, Place, Switch)>> = Inherited::new();

/// The outcome for each variable that is set, and not among `ignored`.
pub(super) fn switches(ignored: &[&str]) -> Vec<io::Result<Switch>> {
    let wanted = VARIABLES.into_iter().filter(|(variable, _)| !ignored.contains(variable));
    let switch = |(variable, open)| {
        let place = Place::new(process::variable(variable)?.as_ref());
        let named = |cause: io::Error| io::Error::new(cause.kind(), format!("{variable}: {cause}"));
        Some(find_or_open(variable, place, open).map_err(named))
    };
    wanted.filter_map(switch).collect()
}

fn find_or_open(variable: &'static str, place: Place, open: Open) -> io::Result<Switch> {
    let mut opened = OPENED.write();
    for (user, known, switch) in opened.iter() {
        if *user == variable && known.is_same_text(&place) {
            return Ok(switch.clone());
        } else if *user != variable && known.is_same_file(&place) {
            let clash = format!("{user} names the same file");
            return Err(place.cannot_write(&io::Error::new(io::ErrorKind::InvalidInput, clash)));
        }
    }
    let switch = open(&place)?;
    opened.push((variable, place, switch.clone()));
    Ok(switch)
}
