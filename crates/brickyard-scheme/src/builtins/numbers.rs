//! Numeric procedures.

use std::cmp::Ordering;

use brickyard::{Cx, Value};

use super::arithmetic::{add, divide, fixnum, flonum, holds, multiply, subtract};
use super::{ANY, Builtin, Call, def, truth};
use crate::number::Number::{self, Exact, Inexact};
use crate::trap::{Outcome, Trap};
use crate::value::{Scheme, string};

pub const ALL: &[Builtin] = &[
    def("+", 0, ANY, |c| fold(c, 0, add)),
    def("*", 0, ANY, |c| fold(c, 1, multiply)),
    def("-", 1, ANY, |c| match c.number(0)? {
        Inexact(x) if c.arguments.len() == 1 => flonum(c.cx, -x),
        _ => fold(c, 0, subtract),
    }),
    def("/", 1, ANY, |c| fold(c, 1, divide)),
    def("=", 2, ANY, |c| ordered(c, Ordering::is_eq)),
    def("<", 2, ANY, |c| ordered(c, Ordering::is_lt)),
    def(">", 2, ANY, |c| ordered(c, Ordering::is_gt)),
    def("<=", 2, ANY, |c| ordered(c, Ordering::is_le)),
    def(">=", 2, ANY, |c| ordered(c, Ordering::is_ge)),
    def("min", 1, ANY, |c| extreme(c, Ordering::is_lt)),
    def("max", 1, ANY, |c| extreme(c, Ordering::is_gt)),
    def("zero?", 1, 1, |c| truth(c.number(0)?.to_f64() == 0.0)),
    def("positive?", 1, 1, |c| truth(c.number(0)?.to_f64() > 0.0)),
    def("negative?", 1, 1, |c| truth(c.number(0)?.to_f64() < 0.0)),
    def("even?", 1, 1, |c| truth(integer(c, 0)? % 2 == 0)),
    def("odd?", 1, 1, |c| truth(integer(c, 0)? % 2 != 0)),
    def("number?", 1, 1, |c| truth(c.at(0).as_number().is_some())),
    def("integer?", 1, 1, |c| truth(c.at(0).as_number().is_some_and(Number::is_integer))),
    def("exact-integer?", 1, 1, |c| truth(c.at(0).as_int().is_some())),
    def("exact?", 1, 1, |c| truth(matches!(c.number(0)?, Exact(_)))),
    def("inexact?", 1, 1, |c| truth(matches!(c.number(0)?, Inexact(_)))),
    def("finite?", 1, 1, |c| truth(c.number(0)?.to_f64().is_finite())),
    def("infinite?", 1, 1, |c| truth(c.number(0)?.to_f64().is_infinite())),
    def("nan?", 1, 1, |c| truth(c.number(0)?.to_f64().is_nan())),
    def("quotient", 2, 2, |c| divide_whole(c, |a, b| a / b)),
    def("remainder", 2, 2, |c| divide_whole(c, |a, b| a % b)),
    def("modulo", 2, 2, |c| divide_whole(c, modulo)),
    def("floor-quotient", 2, 2, |c| divide_whole(c, |a, b| (a - modulo(a, b)) / b)),
    def("abs", 1, 1, |c| either(c, i64::abs, f64::abs)),
    def("floor", 1, 1, |c| either(c, |n| n, f64::floor)),
    def("ceiling", 1, 1, |c| either(c, |n| n, f64::ceil)),
    def("truncate", 1, 1, |c| either(c, |n| n, f64::trunc)),
    def("round", 1, 1, |c| either(c, |n| n, f64::round_ties_even)),
    def("exact", 1, 1, |c| fixnum(Some(c.number(0)?.to_exact()?))),
    def("inexact", 1, 1, |c| real(c, |x| x)),
    def("exp", 1, 1, |c| real(c, f64::exp)),
    def("sin", 1, 1, |c| real(c, f64::sin)),
    def("cos", 1, 1, |c| real(c, f64::cos)),
    def("tan", 1, 1, |c| real(c, f64::tan)),
    def("asin", 1, 1, |c| real(c, f64::asin)),
    def("acos", 1, 1, |c| real(c, f64::acos)),
    def("atan", 1, 2, |c| real_of_two(c, f64::atan, f64::atan2)),
    def("log", 1, 2, |c| real_of_two(c, f64::ln, f64::log)),
    def("sqrt", 1, 1, |c| match c.number(0)? {
        Exact(n) if n >= 0 && n.isqrt().pow(2) == n => fixnum(Some(n.isqrt())),
        _ => real(c, f64::sqrt),
    }),
    def("expt", 2, 2, |c| match (c.number(0)?, c.number(1)?) {
        (Exact(0), Exact(..0)) => Err(Trap::Failed("division by zero".into())),
        (Exact(-1), Exact(power)) => fixnum(Some(1 - 2 * (power & 1))),
        (Exact(1), Exact(_)) => fixnum(Some(1)),
        (Exact(n), Exact(power @ 0..)) => fixnum(n.checked_pow(power.min(64) as u32)),
        _ => real_of_two(c, |x| x, f64::powf),
    }),
    def("number->string", 1, 2, number_to_string),
    def("string->number", 1, 2, |c| match Number::parse(&c.string(0)?, radix(c)?)? {
        Some(Exact(n)) => fixnum(Some(n)),
        Some(Inexact(x)) => flonum(c.cx, x),
        None => truth(false),
    }),
];

type Operator<'gc> = fn(Cx<'gc>, Value<'gc>, Value<'gc>) -> Outcome<'gc>;

fn fold<'gc>(c: &Call<'_, 'gc>, identity: i32, operator: Operator<'gc>) -> Outcome<'gc> {
    let (first, rest) = match c.arguments {
        [] | [_] => (identity.into(), c.arguments),
        [first, rest @ ..] => (*first, rest),
    };
    rest.iter().try_fold(first, |a, &b| operator(c.cx, a, b))
}

fn ordered<'gc>(c: &Call<'_, 'gc>, test: fn(Ordering) -> bool) -> Outcome<'gc> {
    c.chain(|i, j| holds(c.at(i), c.at(j), test))
}

/// Makes a result inexact if any argument is.
fn contagious<'gc>(c: &Call<'_, 'gc>, result: Value<'gc>) -> Outcome<'gc> {
    let is_inexact = c.arguments.iter().any(|argument| argument.as_int().is_none());
    result.as_int().filter(|_| is_inexact).map_or(Ok(result), |n| flonum(c.cx, n as f64))
}

fn extreme<'gc>(c: &Call<'_, 'gc>, beats: fn(Ordering) -> bool) -> Outcome<'gc> {
    let better = |best, &next| Outcome::Ok(if holds(next, best, beats)? { next } else { best });
    contagious(c, c.arguments.iter().try_fold(c.at(0), better)?)
}

fn integer<'gc>(c: &Call<'_, 'gc>, index: usize) -> Outcome<'gc, i64> {
    match c.at(index).as_number() {
        Some(Exact(n)) => Ok(n),
        Some(number) if number.is_integer() => Ok(number.to_exact()?),
        _ => Err(Trap::Type("an integer", c.at(index))),
    }
}

fn modulo(a: i64, b: i64) -> i64 {
    let remainder = a % b;
    if remainder != 0 && (remainder < 0) != (b < 0) { remainder + b } else { remainder }
}

fn divide_whole<'gc>(c: &Call<'_, 'gc>, divide: impl Fn(i64, i64) -> i64) -> Outcome<'gc> {
    match (integer(c, 0)?, integer(c, 1)?) {
        (_, 0) => Err(Trap::Failed("division by zero".into())),
        (a, b) => contagious(c, fixnum(Some(divide(a, b)))?),
    }
}

fn either<'gc>(c: &Call<'_, 'gc>, exact: fn(i64) -> i64, inexact: fn(f64) -> f64) -> Outcome<'gc> {
    match c.number(0)? {
        Exact(n) => fixnum(Some(exact(n))),
        Inexact(x) => flonum(c.cx, inexact(x)),
    }
}

fn real<'gc>(c: &Call<'_, 'gc>, function: fn(f64) -> f64) -> Outcome<'gc> {
    real_of_two(c, function, |x, _| x)
}

/// Applies `one` or `two`, by the number of arguments.
fn real_of_two<'gc>(
    c: &Call<'_, 'gc>,
    one: fn(f64) -> f64,
    two: fn(f64, f64) -> f64,
) -> Outcome<'gc> {
    let (x, y) = (c.number(0)?.to_f64(), c.number(c.arguments.len() - 1)?.to_f64());
    let result = if c.arguments.len() == 1 { one(x) } else { two(x, y) };
    if result.is_nan() && x.is_finite() && y.is_finite() {
        return Err(Trap::Failed(
            "the result is not real: complex numbers are not supported".into(),
        ));
    }
    flonum(c.cx, result)
}

fn radix<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc, u32> {
    match c.optional(1).map_or(Some(10), Value::as_int) {
        Some(radix @ (2 | 8 | 10 | 16)) => Ok(radix as u32),
        _ => Err(Trap::Type("a radix of 2, 8, 10 or 16", c.at(1))),
    }
}

fn number_to_string<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc> {
    let sign = if c.number(0)?.to_f64() < 0.0 { "-" } else { "" };
    let text = match (c.number(0)?, radix(c)?) {
        (number, 10) => number.to_string(),
        (Exact(n), 2) => format!("{sign}{:b}", n.abs()),
        (Exact(n), 8) => format!("{sign}{:o}", n.abs()),
        (Exact(n), _) => format!("{sign}{:x}", n.abs()),
        (Inexact(_), _) => return Err(Trap::Type("an exact integer in this radix", c.at(0))),
    };
    Ok(string(c.cx, &text)?)
}
