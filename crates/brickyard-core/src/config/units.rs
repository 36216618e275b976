//! Sizes and durations as people type them.

use std::fmt;
use std::time::Duration;

/// Reads a size such as `512M`, `512MiB`, `512 mb`, `1.5g` or `4096`. All units are binary.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let malformed = || format!("{text:?} is not a size; write it like 512M, 1.5g or 4096");
    let (number, unit) = Decimal::split(text).ok_or_else(malformed)?;
    let shift = match unit.as_str() {
        "" | "b" | "byte" | "bytes" if !number.has_fraction() => 0,
        "k" | "kb" | "ki" | "kib" => 10,
        "m" | "mb" | "mi" | "mib" => 20,
        "g" | "gb" | "gi" | "gib" => 30,
        "t" | "tb" | "ti" | "tib" => 40,
        _ => return Err(malformed()),
    };
    let bytes = number.times(1 << shift).and_then(|bytes| usize::try_from(bytes).ok());
    bytes.ok_or_else(|| format!("{text:?} is too large"))
}

/// Reads a duration such as `5ms`, `250 us` or `1.5s`. Only zero may go without a unit.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    const SECOND: u64 = 1_000_000_000;
    let malformed = || format!("{text:?} is not a duration; write it like 5ms, 250us or 1.5s");
    let (number, unit) = Decimal::split(text).ok_or_else(malformed)?;
    let nanos = match unit.as_str() {
        "" if number.times(SECOND) == Some(0) => 0,
        "ns" => 1,
        "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
        "ms" | "msec" | "millisecond" | "milliseconds" => 1_000_000,
        "s" | "sec" | "secs" | "second" | "seconds" => SECOND,
        "m" | "min" | "mins" | "minute" | "minutes" => 60 * SECOND,
        "h" | "hour" | "hours" => 3600 * SECOND,
        _ => return Err(malformed()),
    };
    number.times(nanos).map(Duration::from_nanos).ok_or_else(|| format!("{text:?} is too long"))
}

/// A non-negative number kept as digits: a float would round large sizes.
struct Decimal {
    whole: String,
    fraction: String,
}

impl Decimal {
    /// Splits `text` into its number and its unit, in lower case.
    fn split(text: &str) -> Option<(Self, String)> {
        let text = text.trim();
        let end = text.find(|c| !matches!(c, '0'..='9' | '.' | '_')).unwrap_or(text.len());
        let digits = text[..end].replace('_', "");
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        if fraction.contains('.') || (whole.is_empty() && fraction.is_empty()) {
            return None;
        }
        let number = Self { whole: whole.into(), fraction: fraction.into() };
        Some((number, text[end..].trim_start().to_ascii_lowercase()))
    }

    fn has_fraction(&self) -> bool {
        self.fraction.bytes().any(|digit| digit != b'0')
    }

    /// The product, rounded down, or `None` on overflow.
    fn times(&self, unit: u64) -> Option<u64> {
        let value = |digit: u8| u64::from(digit - b'0');
        let whole =
            self.whole.bytes().try_fold(0u64, |n, d| n.checked_mul(10)?.checked_add(value(d)))?;
        let fraction = self.fraction.bytes().rfold(0, |carry, d| (value(d) * unit + carry) / 10);
        whole.checked_mul(unit)?.checked_add(fraction)
    }
}

/// Shows a number of bytes in the largest unit that fits.
pub(super) struct Size(pub usize);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [(1 << 40, "TiB"), (1 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")];
        match units.into_iter().find(|&(unit, _)| self.0 >= unit) {
            Some((unit, name)) if self.0.is_multiple_of(unit) => {
                write!(f, "{} {name}", self.0 / unit)
            }
            Some((unit, name)) => write!(f, "{:.2} {name}", self.0 as f64 / unit as f64),
            None => write!(f, "{} B", self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_type_them() {
        for text in ["512M", "512MiB", "512 mb", " 512Mi ", "0.5g", ".5G", "536_870_912"] {
            assert_eq!(parse_size(text), Ok(512 << 20), "{text}");
        }
        assert_eq!(parse_size("1.5g"), Ok(3 << 29));
        assert_eq!(parse_size("0.1k"), Ok(102));
        assert_eq!(parse_size("18446744073709551615"), Ok(usize::MAX));
    }

    #[test]
    fn bad_sizes_are_quoted_on_one_line() {
        for text in ["", "M", ".", "-1", "1.5", "1.2.3m", "12 34", "1e6", "5ms", "1,5g", "1\nx"] {
            let error = parse_size(text).unwrap_err();
            assert!(error.starts_with(&format!("{text:?} is not a size")), "{error}");
        }
        for text in ["18446744073709551616", "16777216T"] {
            assert!(parse_size(text).unwrap_err().ends_with("too large"));
        }
    }

    #[test]
    fn durations_need_a_unit_unless_zero() {
        for text in ["5ms", "5 MS", "0.005s", "5000us", "5000\u{b5}s", "5_000_000ns"] {
            assert_eq!(parse_duration(text), Ok(Duration::from_millis(5)), "{text}");
        }
        assert_eq!(parse_duration("1.5 min"), Ok(Duration::from_secs(90)));
        assert_eq!(parse_duration("0"), Ok(Duration::ZERO));
        for text in ["5", "0.5", "ms", "-5ms", "5MB", "99999999999h"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
