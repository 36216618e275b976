//! Minimum mutator utilisation: the least share of any window of a given length left to the program.

use super::history::History;

/// The times at which the world was stopped, without overlaps.
pub(super) struct Stops {
    /// Start, end, and the stopped time before the start.
    stops: Vec<(f64, f64, f64)>,
    length: f64,
}

impl Stops {
    pub(super) fn of(history: &History) -> Self {
        Self::new(history.pauses.iter().map(|pause| (pause.start, pause.end())), history.length)
    }

    /// `pauses` are in order of their starts; those of different collectors may overlap.
    fn new(pauses: impl Iterator<Item = (f64, f64)>, length: f64) -> Self {
        let (mut stops, mut covered, mut total) = (Vec::new(), 0.0f64, 0.0);
        for (start, end) in pauses {
            let start = start.max(covered);
            if end > start {
                stops.push((start, end, total));
                total += end - start;
                covered = end;
            }
        }
        Self { stops, length }
    }

    pub(super) fn minimum_utilisation(&self, window: f64) -> f64 {
        // A worst window can always be slid until it starts with a stop or meets the end of the log.
        let (mut to_start, mut to_end) = (self.stopped_until(), self.stopped_until());
        let starts = self.stops.iter().map(|stop| stop.0.min(self.length - window).max(0.0));
        let worst =
            starts.map(|start| to_end(start + window) - to_start(start)).fold(0.0, f64::max);
        (1.0 - worst / window).max(0.0)
    }

    /// The stopped time before a moment, for moments that never go back.
    fn stopped_until(&self) -> impl FnMut(f64) -> f64 {
        let mut current = 0;
        move |moment| {
            while self.stops.get(current + 1).is_some_and(|next| next.0 <= moment) {
                current += 1;
            }
            let (start, end, before) = self.stops[current];
            before + (moment.clamp(start, end) - start)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Stops;

    #[test]
    fn agrees_with_trying_every_window() {
        let pauses = [(0, 2), (10, 13), (12, 15), (17, 18), (40, 49), (95, 100)];
        let stops = Stops::new(pauses.iter().map(|&(a, b)| (f64::from(a), f64::from(b))), 100.0);
        let is_stopped = |tick: &u32| pauses.iter().any(|(a, b)| (a..b).contains(&tick));
        for window in 1..=100 {
            let stopped = |start| (start..start + window).filter(is_stopped).count();
            let worst = (0..=100 - window).map(stopped).max().unwrap();
            let expected = 1.0 - worst as f64 / f64::from(window);
            assert_eq!(stops.minimum_utilisation(f64::from(window)), expected, "window {window}");
        }
    }
}
