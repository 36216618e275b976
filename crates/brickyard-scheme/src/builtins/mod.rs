//! The procedures that are written in Rust.
//!
//! A builtin runs inside the heap without polling, so none of them follows a list: that is left to
//! the library, which is written in Scheme. A builtin allocates before it changes anything, because
//! running out of memory makes the machine collect and call it again. Names that start with `%` are
//! for the library alone.

pub mod arithmetic;
mod arrays;
mod data;
mod io;
mod numbers;
mod tables;
mod text;
mod threads;

use std::sync::{Arc, LazyLock};

use brickyard::{Cx, Gc, Managed, Mutator, Value, ValueField, ValueRoot};

use crate::error::Error;
use crate::number::Number;
use crate::runtime::Runtime;
use crate::trap::{Outcome, Trap};
use crate::value::{Pair, Scheme, Text, Vector, World, chars};

pub static BUILTINS: LazyLock<Vec<Builtin>> = LazyLock::new(|| {
    [arrays::ALL, data::ALL, io::ALL, numbers::ALL, tables::ALL, text::ALL, threads::ALL].concat()
});

/// Whether an unbound name is a standard one that has been left out.
pub fn is_unsupported(name: &str) -> bool {
    let names = "call/cc call-with-current-continuation with-exception-handler raise-continuable \
                 make-parameter eval numerator denominator rationalize make-rectangular bytevector \
                 make-bytevector string->utf8 open-input-file open-output-file open-input-string \
                 open-output-string call-with-input-file call-with-output-file make-condition-variable";
    names.split(' ').any(|known| known == name)
}

#[derive(Clone, Copy)]
pub struct Builtin {
    pub name: &'static str,
    pub least: usize,
    pub most: usize,
    pub run: Run,
}

type Run = for<'a, 'gc> fn(&Call<'a, 'gc>) -> Outcome<'gc>;

const ANY: usize = usize::MAX;

const fn def(name: &'static str, least: usize, most: usize, run: Run) -> Builtin {
    Builtin { name, least, most, run }
}

impl Builtin {
    pub fn accepts(&self, count: usize) -> bool {
        (self.least..=self.most).contains(&count)
    }
}

/// What instructions and builtins work with during one entry into the heap.
pub struct Host<'a, 'gc> {
    pub cx: Cx<'gc>,
    pub world: &'a World<'gc>,
    pub runtime: &'a Runtime,
}

/// A call of a builtin, with a number of arguments that it accepts.
pub struct Call<'a, 'gc> {
    pub host: &'a Host<'a, 'gc>,
    pub cx: Cx<'gc>,
    pub arguments: &'a [Value<'gc>],
}

impl<'gc> Call<'_, 'gc> {
    fn at(&self, index: usize) -> Value<'gc> {
        self.arguments[index]
    }

    fn optional(&self, index: usize) -> Option<Value<'gc>> {
        self.arguments.get(index).copied()
    }

    /// Whether the first argument is a `T`.
    fn is<T: ?Sized + Managed<'gc>>(&self) -> Outcome<'gc> {
        truth(self.at(0).downcast::<T>().is_some())
    }

    fn number(&self, index: usize) -> Outcome<'gc, Number> {
        arithmetic::number(self.at(index))
    }

    fn char(&self, index: usize) -> Outcome<'gc, char> {
        self.at(index).as_char().ok_or(Trap::Type("a character", self.at(index)))
    }

    fn string(&self, index: usize) -> Outcome<'gc, String> {
        Ok(chars(&expect::<Text>(self.at(index), "a string")?).collect())
    }

    /// Whether each argument is `related` to the next.
    fn chain(&self, related: impl Fn(usize, usize) -> Outcome<'gc, bool>) -> Outcome<'gc> {
        truth(
            (1..self.arguments.len())
                .try_fold(true, |all, i| Outcome::Ok(related(i - 1, i)? && all))?,
        )
    }
}

fn truth<'gc>(truth: bool) -> Outcome<'gc> {
    Ok(Value::boolean(truth))
}

/// The result of a procedure that is called for its effect.
fn done<'gc, T>(_: T) -> Outcome<'gc> {
    Ok(Value::UNSPECIFIED)
}

fn size<'gc>(size: usize) -> Outcome<'gc> {
    arithmetic::fixnum(size.try_into().ok())
}

/// Finishes the call outside the heap, where it delays no collection.
fn outside<'gc>(
    errand: impl FnOnce(&mut Mutator, &Arc<Runtime>) -> Result<Option<ValueRoot>, Error> + 'static,
) -> Outcome<'gc> {
    Err(Trap::Outside(Box::new(errand)))
}

#[inline(always)]
pub fn expect<'gc, T: ?Sized + Managed<'gc>>(
    value: Value<'gc>,
    expected: &'static str,
) -> Outcome<'gc, Gc<'gc, T>> {
    match value.downcast() {
        Some(object) => Ok(object),
        None => Err(Trap::Type(expected, value)),
    }
}

#[inline(always)]
pub fn pair(value: Value<'_>) -> Outcome<'_, Gc<'_, Pair<'_>>> {
    expect(value, "a pair")
}

#[inline(always)]
pub fn vector_item<'gc>(vector: Value<'gc>, at: Value<'gc>) -> Outcome<'gc, &'gc ValueField<'gc>> {
    let items = Gc::as_ref(expect::<Vector>(vector, "a vector")?);
    Ok(&items[below(at, items.len())?])
}

#[inline(always)]
fn below(index: Value<'_>, limit: usize) -> Outcome<'_, usize> {
    match index.as_int() {
        Some(n) if (n as usize) < limit => Ok(n as usize),
        Some(n) => Err(out_of_range(n, limit)),
        None => Err(Trap::Type("an exact integer", index)),
    }
}

#[cold]
fn out_of_range<'gc>(index: i64, limit: usize) -> Trap<'gc> {
    Trap::Failed(format!("index {index} is out of range: expected 0 <= index < {limit}"))
}
