//! Axes and shapes in SVG.

use std::fmt::Write;

const LEFT: f64 = 62.0;
const RIGHT: f64 = 26.0;
const TOP: f64 = 8.0;
const BOTTOM: f64 = 24.0;
const HEIGHT: f64 = 200.0;

pub(super) struct Axis {
    low: f64,
    high: f64,
    is_logarithmic: bool,
    ticks: Vec<f64>,
    label: fn(f64) -> String,
}

impl Axis {
    /// From zero to `high`, with ticks at the smallest of `steps` that gives no more than `most`.
    pub(super) fn linear(
        high: f64,
        mut steps: impl Iterator<Item = f64>,
        most: f64,
        label: fn(f64) -> String,
    ) -> Self {
        let high = high.max(1.0);
        let step = steps.find(|step| high / step <= most).unwrap_or(high);
        let ticks = (0..=(high / step) as u32).map(|tick| f64::from(tick) * step).collect();
        Self { low: 0.0, high, is_logarithmic: false, ticks, label }
    }

    /// Whole powers of ten around `low..high`.
    pub(super) fn logarithmic(low: f64, high: f64, label: fn(f64) -> String) -> Self {
        let first = low.max(1.0).log10().floor() as i32;
        let last = (high.max(1.0).log10().ceil() as i32).max(first + 1);
        let ticks: Vec<_> = (first..=last).map(|power| 10f64.powi(power)).collect();
        Self { low: ticks[0], high: ticks[ticks.len() - 1], is_logarithmic: true, ticks, label }
    }

    /// Where a value lies, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        let value = value.clamp(self.low, self.high);
        if self.is_logarithmic {
            (value / self.low).ln() / (self.high / self.low).ln()
        } else {
            value / self.high
        }
    }

    /// The inverse of `share`.
    pub(super) fn value(&self, share: f64) -> f64 {
        if self.is_logarithmic {
            self.low * (self.high / self.low).powf(share)
        } else {
            share * self.high
        }
    }
}

/// 1, 2, 5, 10, 20, ...
pub(super) fn decimal_steps() -> impl Iterator<Item = f64> {
    (0..30).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
}

/// A chart being drawn. Writing to a `String` cannot fail.
pub(super) struct Plot {
    pub(super) x: Axis,
    pub(super) y: Axis,
    width: f64,
    svg: String,
}

impl Plot {
    pub(super) fn new(description: &str, width: f64, x: Axis, y: Axis) -> Self {
        let mut svg = format!(
            r#"<svg viewBox="0 0 {width} {HEIGHT}" role="img" aria-label="{description}">"#
        );
        let plot = Self { x, y, width, svg: String::new() };
        // "5 ms" reads better on an axis than "5.00 ms".
        let tidy = |label: String| label.replace(".00 ", " ").replace(".0 ", " ");
        for &tick in &plot.y.ticks {
            let (y, label) = (plot.point(0.0, tick).1, tidy((plot.y.label)(tick)));
            let _ = write!(svg, r#"<path class="grid" d="M{LEFT} {y:.1}H{}"/>"#, width - RIGHT);
            let _ = write!(svg, r#"<text class="y" x="{}" y="{y:.1}">{label}</text>"#, LEFT - 6.0);
        }
        for &tick in &plot.x.ticks {
            let (x, label) = (plot.point(tick, 0.0).0, tidy((plot.x.label)(tick)));
            let _ = write!(svg, r#"<path class="grid" d="M{x:.1} {TOP}V{}"/>"#, HEIGHT - BOTTOM);
            let _ =
                write!(svg, r#"<text class="x" x="{x:.1}" y="{}">{label}</text>"#, HEIGHT - 6.0);
        }
        Self { svg, ..plot }
    }

    fn point(&self, x: f64, y: f64) -> (f64, f64) {
        (
            LEFT + self.x.share(x) * (self.width - LEFT - RIGHT),
            HEIGHT - BOTTOM - self.y.share(y) * (HEIGHT - TOP - BOTTOM),
        )
    }

    /// Draws only one of the dots that would cover one another, so that their number is bounded.
    pub(super) fn dots(&mut self, class: &str, points: impl Iterator<Item = (f64, f64)>) {
        const CELL: f64 = 3.0;
        let columns = (self.width / CELL) as usize + 1;
        let mut is_taken = vec![false; columns * (HEIGHT / CELL) as usize];
        let mut path = String::new();
        for (x, y) in points.map(|(x, y)| self.point(x, y)) {
            let cell = (y / CELL) as usize * columns + (x / CELL) as usize;
            if !std::mem::replace(&mut is_taken[cell], true) {
                let _ = write!(path, "M{x:.0} {y:.0}h0");
            }
        }
        self.path("dots", class, &path);
    }

    pub(super) fn line(&mut self, class: &str, points: impl Iterator<Item = (f64, f64)>) {
        self.path("line", class, &self.outline(points));
    }

    pub(super) fn area(&mut self, class: &str, points: impl Iterator<Item = (f64, f64)>) {
        self.path("area", class, &self.outline(points));
    }

    pub(super) fn rectangle(&mut self, class: &str, x: [f64; 2], y: [f64; 2]) {
        self.area(class, [(x[0], y[0]), (x[0], y[1]), (x[1], y[1]), (x[1], y[0])].into_iter());
    }

    fn outline(&self, points: impl Iterator<Item = (f64, f64)>) -> String {
        let mut path = String::new();
        for (x, y) in points.map(|(x, y)| self.point(x, y)) {
            let command = if path.is_empty() { 'M' } else { 'L' };
            let _ = write!(path, "{command}{x:.1} {y:.1}");
        }
        path
    }

    fn path(&mut self, shape: &str, class: &str, path: &str) {
        let _ = writeln!(self.svg, r#"<path class="{shape} {class}" d="{path}"/>"#);
    }

    pub(super) fn finish(self) -> String {
        self.svg + "</svg>\n"
    }
}
