//! Arithmetic on values: fixnums inline, and everything else out of line.

use std::cmp::Ordering;

use brickyard::{Cx, Value};

use crate::number::Number;
use crate::trap::{Outcome, Trap};
use crate::value::Scheme;

pub fn number(value: Value<'_>) -> Outcome<'_, Number> {
    value.as_number().ok_or(Trap::Type("a number", value))
}

/// `None` is a result that has overflowed already.
pub fn fixnum<'gc>(n: Option<i64>) -> Outcome<'gc> {
    let overflow = || Trap::Failed("fixnum overflow: bignums are not supported".into());
    n.and_then(Value::int).ok_or_else(overflow)
}

pub fn flonum(cx: Cx<'_>, x: f64) -> Outcome<'_> {
    Ok(cx.try_alloc(x)?.into())
}

#[inline(always)]
fn operate<'gc>(
    cx: Cx<'gc>,
    (a, b): (Value<'gc>, Value<'gc>),
    exact: impl Fn(i64, i64) -> Option<i64>,
    inexact: fn(f64, f64) -> f64,
) -> Outcome<'gc> {
    if let (Some(a), Some(b)) = (a.as_int(), b.as_int())
        && let Some(result) = exact(a, b).and_then(Value::int)
    {
        return Ok(result);
    }
    operate_slowly(cx, a, b, inexact)
}

#[cold]
fn operate_slowly<'gc>(
    cx: Cx<'gc>,
    a: Value<'gc>,
    b: Value<'gc>,
    inexact: fn(f64, f64) -> f64,
) -> Outcome<'gc> {
    match (number(a)?, number(b)?) {
        (Number::Exact(_), Number::Exact(_)) => fixnum(None),
        (a, b) => flonum(cx, inexact(a.to_f64(), b.to_f64())),
    }
}

#[inline(always)]
pub fn add<'gc>(cx: Cx<'gc>, a: Value<'gc>, b: Value<'gc>) -> Outcome<'gc> {
    operate(cx, (a, b), i64::checked_add, |a, b| a + b)
}

#[inline(always)]
pub fn subtract<'gc>(cx: Cx<'gc>, a: Value<'gc>, b: Value<'gc>) -> Outcome<'gc> {
    operate(cx, (a, b), i64::checked_sub, |a, b| a - b)
}

#[inline(always)]
pub fn multiply<'gc>(cx: Cx<'gc>, a: Value<'gc>, b: Value<'gc>) -> Outcome<'gc> {
    operate(cx, (a, b), i64::checked_mul, |a, b| a * b)
}

/// An uneven division gives a flonum.
pub fn divide<'gc>(cx: Cx<'gc>, a: Value<'gc>, b: Value<'gc>) -> Outcome<'gc> {
    match (number(a)?, number(b)?) {
        (_, Number::Exact(0)) => Err(Trap::Failed("division by zero".into())),
        (Number::Exact(a), Number::Exact(b)) if a % b == 0 => fixnum(Some(a / b)),
        (a, b) => flonum(cx, a.to_f64() / b.to_f64()),
    }
}

/// Whether the order of two numbers passes `test`. A NaN passes none.
#[inline(always)]
pub fn holds<'gc>(a: Value<'gc>, b: Value<'gc>, test: fn(Ordering) -> bool) -> Outcome<'gc, bool> {
    match (a.as_int(), b.as_int()) {
        (Some(a), Some(b)) => Ok(test(a.cmp(&b))),
        _ => Ok(compare_slowly(a, b)?.is_some_and(test)),
    }
}

#[cold]
fn compare_slowly<'gc>(a: Value<'gc>, b: Value<'gc>) -> Outcome<'gc, Option<Ordering>> {
    Ok(number(a)?.compare(number(b)?))
}
