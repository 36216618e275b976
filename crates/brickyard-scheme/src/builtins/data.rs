//! Pairs, symbols, records, equivalence and errors.

use brickyard::{Gc, Value, ValueField};

use super::{ANY, Builtin, Call, below, def, done, expect, pair, truth};
use crate::printer::brief;
use crate::trap::{Outcome, Trap};
use crate::value::{
    Closure, Kind, Pair, Record, RecordType, Scheme, Symbol, Text, Vector, chars, cons, list,
    string,
};

/// The items that `%equal?` compares before it leaves the job to the library.
const EQUAL_FUEL: usize = 1000;

pub const ALL: &[Builtin] = &[
    def("eq?", 2, 2, |c| truth(c.at(0) == c.at(1))),
    def("eqv?", 2, 2, |c| truth(is_eqv(c.at(0), c.at(1)))),
    def("%equal?", 2, 2, |c| {
        Ok(is_equal(c.at(0), c.at(1), &mut { EQUAL_FUEL }).map_or(Value::NIL, Value::boolean))
    }),
    def("not", 1, 1, |c| truth(c.at(0) == Value::FALSE)),
    def("boolean?", 1, 1, |c| truth(c.at(0) == Value::FALSE || c.at(0) == Value::TRUE)),
    def("procedure?", 1, 1, |c| {
        truth(c.at(0).downcast::<Closure>().is_some() || c.at(0).unpack(Kind::Builtin).is_some())
    }),
    def("null?", 1, 1, |c| truth(c.at(0) == Value::NIL)),
    def("pair?", 1, 1, |c| c.is::<Pair>()),
    def("cons", 2, 2, |c| Ok(cons(c.cx, c.at(0), c.at(1))?)),
    def("car", 1, 1, |c| Ok(pair(c.at(0))?.car.get())),
    def("cdr", 1, 1, |c| Ok(pair(c.at(0))?.cdr.get())),
    def("set-car!", 2, 2, |c| pair(c.at(0)).map(|pair| pair.car.set(c.cx, c.at(1))).and_then(done)),
    def("set-cdr!", 2, 2, |c| pair(c.at(0)).map(|pair| pair.cdr.set(c.cx, c.at(1))).and_then(done)),
    def("list", 0, ANY, |c| Ok(list(c.cx, c.arguments, Value::NIL)?)),
    def("symbol?", 1, 1, |c| c.is::<Symbol>()),
    def("symbol->string", 1, 1, |c| Ok(string(c.cx, &expect::<Symbol>(c.at(0), "a symbol")?)?)),
    def("string->symbol", 1, 1, |c| Ok(c.host.world.symbol(c.cx, &c.string(0)?)?)),
    def("%record-type", 1, 1, |c| {
        Ok(c.cx.try_alloc(RecordType { name: expect(c.at(0), "a symbol")? })?.into())
    }),
    def("%record", 1, ANY, |c| {
        let (kind, fields) = (record_type(c)?, &c.arguments[1..]);
        Ok(c.cx.try_alloc_headed(kind, fields.len(), |i| ValueField::new(fields[i]))?.into())
    }),
    def("%record?", 2, 2, |c| truth(record(c).is_some())),
    def("%record-ref", 3, 3, |c| Ok(field(c)?.get())),
    def("%record-set!", 4, 4, |c| field(c).map(|field| field.set(c.cx, c.at(3))).and_then(done)),
    def("error", 1, ANY, |c| {
        let mut parts: Vec<_> =
            c.arguments.iter().map(|&v| brief(&c.host.runtime.code, v)).collect();
        if let Ok(message) = c.string(0) {
            parts[0] = message;
        }
        Err(Trap::Raised(parts.join(" ")))
    }),
];

fn is_eqv<'gc>(a: Value<'gc>, b: Value<'gc>) -> bool {
    let bits = |value: Value<'gc>| value.downcast::<f64>().map(|x| x.to_bits());
    a == b || bits(a).is_some_and(|a| Some(a) == bits(b))
}

/// `None` if the fuel runs out.
fn is_equal<'gc>(mut a: Value<'gc>, mut b: Value<'gc>, fuel: &mut usize) -> Option<bool> {
    loop {
        *fuel = fuel.checked_sub(1)?;
        if is_eqv(a, b) {
            return Some(true);
        } else if let Some((x, y)) = a.downcast::<Pair>().zip(b.downcast::<Pair>()) {
            if !is_equal(x.car.get(), y.car.get(), fuel)? {
                return Some(false);
            }
            (a, b) = (x.cdr.get(), y.cdr.get());
        } else if let Some((x, y)) = a.downcast::<Vector>().zip(b.downcast::<Vector>()) {
            let mut items = x.iter().zip(y.iter()).map(|(x, y)| is_equal(x.get(), y.get(), fuel));
            let same = Some(true);
            return if x.len() == y.len() {
                items.find(|&item| item != same).unwrap_or(same)
            } else {
                Some(false)
            };
        } else {
            let texts = a.downcast::<Text>().zip(b.downcast::<Text>());
            return Some(texts.is_some_and(|(x, y)| chars(&x).eq(chars(&y))));
        }
    }
}

fn record_type<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc, Gc<'gc, RecordType<'gc>>> {
    expect(c.at(0), "a record type")
}

/// The second argument, if it is a record whose type is the first.
fn record<'gc>(c: &Call<'_, 'gc>) -> Option<&'gc Record<'gc>> {
    c.at(1).downcast::<Record>().map(Gc::as_ref).filter(|record| c.at(0) == record.head.into())
}

#[inline]
fn field<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc, &'gc ValueField<'gc>> {
    let Some(record) = record(c) else {
        let (kind, found) = (record_type(c)?.name, brief(&c.host.runtime.code, c.at(1)));
        return Err(Trap::Failed(format!("expected a record of type {}, got {found}", &*kind)));
    };
    Ok(&record.items[below(c.at(2), record.items.len())?])
}
