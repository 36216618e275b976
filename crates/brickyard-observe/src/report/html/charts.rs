//! The page's charts. Each reduces the history to a bounded number of shapes.

use super::super::history::{History, PHASES, Pause};
use super::super::utilisation::Stops;
use super::plot::{Axis, Plot, decimal_steps};
use crate::format::Class;
use crate::units::{percent, size, time};

const WIDE: f64 = 1100.0;
const HALF: f64 = 530.0;
/// Time is cut into this many columns, each drawn once.
const COLUMNS: usize = 500;

fn time_axis(history: &History) -> Axis {
    let below_a_minute = decimal_steps().take_while(|step| *step < 30e9);
    let minutes = [1.0, 2.0, 5.0, 10.0, 30.0].map(|minutes| minutes * 60e9);
    let steps = below_a_minute.chain(minutes).chain(decimal_steps().map(|hours| hours * 3600e9));
    Axis::linear(history.length, steps, 10.0, time)
}

fn length_axis(history: &History) -> Axis {
    Axis::logarithmic(history.quantile(0.0), history.quantile(1.0), time)
}

/// Which of `count` equal parts of the axis holds the value.
fn part(axis: &Axis, value: f64, count: usize) -> usize {
    ((axis.share(value) * count as f64) as usize).min(count - 1)
}

fn legend(keys: &[(&str, &str)]) -> String {
    let keys =
        keys.iter().map(|(class, text)| format!(r#"<span><i class="{class}"></i>{text}</span>"#));
    format!(r#"<p class="legend">{}</p>"#, keys.collect::<String>())
}

pub(super) fn pauses_over_time(history: &History) -> String {
    /// Stalls have the colour of the text, as the line of committed memory has.
    const STALL: &str = "committed";
    let stalls = || history.stalls.iter().map(|stall| (stall.start, stall.duration));
    let shortest = stalls().map(|(_, length)| length).fold(history.quantile(0.0), f64::min);
    let longest = history.quantile(1.0).max(history.longest_stall());
    let lengths = Axis::logarithmic(shortest, longest, time);
    let mut plot = Plot::new("Pause lengths over time", WIDE, time_axis(history), lengths);
    let mut in_cycle = [false; COLUMNS];
    for cycle in &history.cycles {
        let column = |moment| part(&plot.x, moment, COLUMNS);
        in_cycle[column(cycle.start)..=column(cycle.start + cycle.duration)].fill(true);
    }
    let mut first = 0;
    for run in in_cycle.chunk_by(|a, b| a == b) {
        let x = [first, first + run.len()].map(|edge| plot.x.value(edge as f64 / COLUMNS as f64));
        if run[0] {
            plot.rectangle("cycle", x, [0.0, f64::MAX]);
        }
        first += run.len();
    }
    for class in Class::ALL {
        let pauses = history.pauses.iter().filter(|pause| pause.class == class);
        plot.dots(class.name(), pauses.map(|pause| (pause.start, pause.duration)));
    }
    let mut keys = vec![
        ("gen0", "gen0"),
        ("gen1", "gen1"),
        ("gen2", "gen2, blocking"),
        ("other", "other: end of marking, inspection, fork"),
        ("cycle", "background cycle"),
    ];
    if !history.stalls.is_empty() {
        plot.dots(STALL, stalls());
        keys.push((STALL, "stall of one thread"));
    }
    legend(&keys) + &plot.finish()
}

pub(super) fn heap_size(history: &History) -> String {
    let peak =
        history.pauses.iter().map(Pause::after_total).fold(history.peak_committed(), f64::max);
    let sizes = Axis::linear(peak * 1.05, (0..70).map(|power| 2f64.powi(power)), 6.0, size);
    let mut plot = Plot::new("Heap size by generation", WIDE, time_axis(history), sizes);
    let column = |pause: &Pause| part(&plot.x, pause.start, COLUMNS);
    let columns = history.pauses.chunk_by(|a, b| column(a) == column(b));
    let most_held =
        |pauses: &[Pause]| pauses.iter().map(|pause| pause.committed).fold(0.0, f64::max);
    let held: Vec<_> = columns.clone().map(|pauses| (pauses[0].start, most_held(pauses))).collect();
    let fullest: Vec<&Pause> = columns
        .filter_map(|pauses| {
            pauses.iter().max_by(|a, b| a.after_total().total_cmp(&b.after_total()))
        })
        .collect();
    let ends = [fullest[fullest.len() - 1], fullest[0]].map(|pause| (pause.start, 0.0));
    // Each generation is drawn with all older ones, and then covered by them.
    for (generation, class) in Class::ALL[..3].iter().enumerate() {
        let tops =
            fullest.iter().map(|pause| (pause.start, pause.after[generation..].iter().sum()));
        plot.area(class.name(), tops.chain(ends));
    }
    plot.line("committed", held.into_iter());
    let committed = format!("memory held (limit {})", size(history.heap_limit));
    legend(&[("gen0", "gen0"), ("gen1", "gen1"), ("gen2", "gen2"), ("committed", &committed)])
        + &plot.finish()
}

pub(super) fn distribution(history: &History) -> String {
    const BARS: usize = 48;
    let lengths = length_axis(history);
    let mut bars = [[0.0; Class::ALL.len()]; BARS];
    for pause in &history.pauses {
        bars[part(&lengths, pause.duration, BARS)][pause.class as usize] += 1.0;
    }
    let tallest = bars.iter().map(|bar| bar.iter().sum()).fold(0.0, f64::max);
    let counts = Axis::linear(tallest * 1.05, decimal_steps(), 6.0, |count| format!("{count:.0}"));
    let mut plot = Plot::new("Number of pauses by length", HALF, lengths, counts);
    for (position, bar) in bars.iter().enumerate() {
        let x = [0.08, 0.92].map(|edge| plot.x.value((position as f64 + edge) / BARS as f64));
        let mut base = 0.0;
        for (class, count) in Class::ALL.iter().zip(bar).filter(|(_, count)| **count > 0.0) {
            plot.rectangle(class.name(), x, [base, base + count]);
            base += count;
        }
    }
    legend(&Class::ALL.map(|class| (class.name(), class.name()))) + &plot.finish()
}

pub(super) fn utilisation(history: &History) -> String {
    const POINTS: u32 = 60;
    let windows = Axis::logarithmic(history.quantile(1.0) / 2.0, history.length, time);
    let shares = Axis::linear(100.0, std::iter::once(25.0), 4.0, |share| format!("{share:.0}%"));
    let mut plot = Plot::new("Minimum mutator utilisation by window", HALF, windows, shares);
    let stops = Stops::of(history);
    let points: Vec<_> = (0..=POINTS)
        .map(|point| {
            plot.x.value(f64::from(point) / f64::from(POINTS)).min(history.length.max(1.0))
        })
        .map(|window| (window, 100.0 * stops.minimum_utilisation(window)))
        .collect();
    plot.line("gen0", points.into_iter());
    legend(&[("gen0", "least share outside pauses, in any window of this length")]) + &plot.finish()
}

pub(super) fn phases(history: &History) -> String {
    let paused = history.paused();
    let phases = PHASES.iter().zip(history.phase_totals).filter(|(_, total)| *total > 0.0);
    bars(phases.map(|(name, total)| {
        (name.to_string(), total, format!("{} ({})", time(total), percent(total, paused)))
    }))
}

pub(super) fn balance(history: &History) -> String {
    const MOST_HEAPS: usize = 1024;
    if history.heaps.is_empty() {
        return "<p>Every pause ran on one thread.</p>".into();
    }
    let heaps = history.heaps.iter().take(MOST_HEAPS).enumerate();
    bars(heaps.map(|(heap, work)| {
        (
            format!("heap {heap}"),
            work.marked,
            format!("{} in {}", size(work.marked), time(work.busy)),
        )
    })) + "<p>Bytes marked and time worked, in parallel pauses.</p>"
}

/// Rows of a name, a bar and a remark.
fn bars(rows: impl Iterator<Item = (String, f64, String)> + Clone) -> String {
    let longest = rows.clone().map(|row| row.1).fold(0.0, f64::max);
    let rows = rows.map(|(name, value, remark)| {
        let bar = format!(r#"<i class="gen0" style="width:{}"></i>"#, percent(value, longest));
        format!("<span>{name}</span>{bar}<span>{remark}</span>\n")
    });
    format!(r#"<div class="bars">{}</div>"#, rows.collect::<String>())
}
