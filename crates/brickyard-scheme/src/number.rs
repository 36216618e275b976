//! Numbers, unboxed, and their notation.

use std::cmp::Ordering;
use std::fmt;

use brickyard::Value;

#[derive(Clone, Copy)]
pub enum Number {
    Exact(i64),
    Inexact(f64),
}

impl Number {
    /// `Ok(None)` if the text is no number at all, and an error if it is one that cannot be held.
    pub fn parse(text: &str, radix: u32) -> Result<Option<Self>, String> {
        let unsupported = |kind| Err(format!("{kind} are not supported: {text}"));
        if let Some((prefix, rest)) = text.split_at_checked(2).filter(|_| text.starts_with('#')) {
            // There are at most two prefixes, which also bounds the recursion.
            let parse = |radix| match rest.matches('#').count() {
                0 | 1 => Self::parse(rest, radix),
                _ => Ok(None),
            };
            return match prefix.to_ascii_lowercase().as_str() {
                "#b" => parse(2),
                "#o" => parse(8),
                "#d" => parse(10),
                "#x" => parse(16),
                "#i" => Ok(parse(radix)?.map(|number| Self::Inexact(number.to_f64()))),
                "#e" => parse(radix)?.map(|number| number.to_exact().map(Self::Exact)).transpose(),
                _ => Ok(None),
            };
        }
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let is_digits = |text: &str| !text.is_empty() && text.chars().all(|c| c.is_digit(radix));
        if is_digits(unsigned) {
            return match i64::from_str_radix(text, radix) {
                Ok(n) if Value::int(n).is_some() => Ok(Some(Self::Exact(n))),
                _ => unsupported("bignums"),
            };
        }
        if unsigned.split_once('/').is_some_and(|(over, under)| is_digits(over) && is_digits(under))
        {
            return unsupported("rationals");
        }
        let is_decimal = radix == 10 && unsigned.starts_with(|c: char| c == '.' || c.is_numeric());
        let real = match text {
            "+inf.0" => Some(f64::INFINITY),
            "-inf.0" => Some(f64::NEG_INFINITY),
            "+nan.0" | "-nan.0" => Some(f64::NAN),
            _ => text.parse().ok().filter(|_| is_decimal),
        };
        Ok(real.map(Self::Inexact))
    }

    pub fn to_f64(self) -> f64 {
        match self {
            Self::Exact(n) => n as f64,
            Self::Inexact(x) => x,
        }
    }

    pub fn to_exact(self) -> Result<i64, String> {
        match self {
            Self::Exact(n) => Ok(n),
            Self::Inexact(x) if !x.is_finite() => Err(format!("{self} has no exact value")),
            Self::Inexact(x) if x.fract() != 0.0 => {
                Err(format!("rationals are not supported: {self}"))
            }
            Self::Inexact(x) if Value::int(x as i64).is_some() => Ok(x as i64),
            Self::Inexact(_) => Err(format!("bignums are not supported: {self}")),
        }
    }

    pub fn is_integer(self) -> bool {
        self.to_f64().fract() == 0.0
    }

    /// Exact even where a fixnum has more digits than a flonum can hold.
    pub fn compare(self, other: Self) -> Option<Ordering> {
        let whole = |number| match number {
            Self::Exact(n) => i128::from(n),
            Self::Inexact(x) => x as i128,
        };
        let rounded = self.to_f64().partial_cmp(&other.to_f64())?;
        Some(rounded.then_with(|| whole(self).cmp(&whole(other))))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Exact(n) => write!(f, "{n}"),
            Self::Inexact(x) if x.is_nan() => f.write_str("+nan.0"),
            Self::Inexact(x) if x.is_infinite() => write!(f, "{x:+}.0"),
            Self::Inexact(x) => write!(f, "{x:?}"),
        }
    }
}
