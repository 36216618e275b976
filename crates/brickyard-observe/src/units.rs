//! Numbers and names as people read them.

use std::time::{Duration, SystemTime};

/// Three significant digits, or the whole number if it has more.
fn digits(value: f64) -> String {
    let decimals = match value {
        99.95.. => 0,
        9.995.. => 1,
        _ => 2,
    };
    format!("{value:.decimals$}")
}

/// A length of time given in nanoseconds.
pub(crate) fn time(nanos: f64) -> String {
    let units = [(3600e9, "h"), (60e9, "min"), (1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    match units.into_iter().find(|(unit, _)| nanos >= *unit) {
        Some((unit, name)) => format!("{} {name}", digits(nanos / unit)),
        None => format!("{nanos:.0} ns"),
    }
}

pub(crate) fn size(bytes: f64) -> String {
    let units = [(1u64 << 40, "TiB"), (1 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")];
    match units.into_iter().find(|(unit, _)| bytes >= *unit as f64) {
        Some((unit, name)) => format!("{} {name}", digits(bytes / unit as f64)),
        None => format!("{bytes:.0} B"),
    }
}

/// `part` as a share of `whole`, and zero if there is no whole.
pub(crate) fn percent(part: f64, whole: f64) -> String {
    format!("{:.1}%", if whole > 0.0 { 100.0 * part / whole } else { 0.0 })
}

/// The date and time in UTC.
pub(crate) fn clock(unix_micros: f64) -> String {
    const END_OF_YEAR_9999: f64 = 253_402_300_799e6;
    let since_epoch = Duration::from_micros(unix_micros.min(END_OF_YEAR_9999) as u64);
    humantime::format_rfc3339_millis(SystemTime::UNIX_EPOCH + since_epoch).to_string()
}

/// Someone else's text, cut short and with nothing left that a terminal would obey.
pub(crate) fn printable(text: &str) -> String {
    const LONGEST: usize = 120;
    let mut shown = String::new();
    for (position, character) in text.chars().enumerate() {
        let reorders_text = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if position == LONGEST {
            shown.push('…');
            break;
        } else if character.is_control() || reorders_text {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// "1 pause", "2 pauses".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
