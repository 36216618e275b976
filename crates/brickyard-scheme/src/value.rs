//! How Scheme's values are represented.
//!
//! Each is one [`Value`]. Fixnums, characters, builtins and a few constants are immediates. The rest
//! are objects, and the collector's own record of an object's type serves as its tag.

use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};

use brickyard::{
    Cx, Gc, GcMap, Headed, OutOfMemory, Trace, Untyped, Value, ValueField, WeakMap, WeakSet,
};

use crate::bytecode::Procedure;
use crate::datum::{Datum, Form};
use crate::number::Number;

#[derive(Trace)]
pub struct Pair<'gc> {
    pub car: ValueField<'gc>,
    pub cdr: ValueField<'gc>,
}

pub type Symbol = str;
/// Threads may race on a string, so its characters are atomic.
pub type Text = [AtomicU32];
pub type Vector<'gc> = [ValueField<'gc>];
/// A closure's captures never change, so they need no barrier.
pub type Closure<'gc> = Headed<Procedure, Value<'gc>>;
/// A variable that is assigned to.
pub type Cell<'gc> = ValueField<'gc>;
pub type Record<'gc> = Headed<Gc<'gc, RecordType<'gc>>, ValueField<'gc>>;

#[derive(Trace)]
pub struct RecordType<'gc> {
    pub name: Gc<'gc, Symbol>,
}

/// An identity hash table. In a weak one, `strong` has only the keys that are immediates.
#[derive(Trace)]
pub struct Table<'gc> {
    pub strong: GcMap<'gc, Value<'gc>, Value<'gc>>,
    pub weak: Option<Gc<'gc, WeakMap<'gc, Untyped, Value<'gc>>>>,
}

#[derive(Trace)]
pub struct Thread<'gc> {
    /// The thunk, and once that has returned, its result.
    pub content: ValueField<'gc>,
    pub state: Gc<'gc, State>,
}

/// A mutex, or the progress of a thread. It holds no references, so a pin can lend it to a thread
/// that waits outside the heap.
#[derive(Default, Trace)]
pub struct State(pub AtomicU8);

/// All that a program's threads share from the start.
#[derive(Trace)]
pub struct World<'gc> {
    /// The global variables and the constants.
    pub slots: Gc<'gc, Vector<'gc>>,
    pub symbols: WeakSet<'gc, Symbol>,
}

/// The kinds of immediate that carry a number. With the kind in bits 48 and up, and bit 0 clear, they
/// are neither references nor fixnums.
#[derive(Clone, Copy)]
pub enum Kind {
    Char = 1,
    Builtin,
    Port,
}

const fn immediate<'gc>(bits: u64) -> Value<'gc> {
    Value::immediate(bits).expect("the bits are not those of a reference")
}

/// Scheme's view of a [`Value`].
pub trait Scheme<'gc>: Copy + Into<Value<'gc>> {
    /// Zero, so that it is what a cleared vector holds.
    const UNSPECIFIED: Value<'gc> = Value::NULL;
    const FALSE: Value<'gc> = immediate(2);
    const TRUE: Value<'gc> = immediate(4);
    const NIL: Value<'gc> = immediate(6);
    const EOF: Value<'gc> = immediate(8);
    /// What a variable holds before its definition has run.
    const UNBOUND: Value<'gc> = immediate(10);

    fn boolean(truth: bool) -> Value<'gc> {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    fn pack(kind: Kind, number: u32) -> Value<'gc> {
        immediate((kind as u64) << 48 | u64::from(number) << 1)
    }

    #[inline]
    fn unpack(self, kind: Kind) -> Option<u32> {
        let number = (self.into().bits() >> 1) as u32;
        (self.into() == Self::pack(kind, number)).then_some(number)
    }

    fn char(c: char) -> Value<'gc> {
        Self::pack(Kind::Char, c.into())
    }

    fn as_char(self) -> Option<char> {
        char::from_u32(self.unpack(Kind::Char)?)
    }

    #[inline]
    fn as_number(self) -> Option<Number> {
        let value = self.into();
        value
            .as_int()
            .map(Number::Exact)
            .or_else(|| Some(Number::Inexact(*value.downcast::<f64>()?)))
    }
}

impl<'gc> Scheme<'gc> for Value<'gc> {}

pub type Allocated<'gc> = Result<Value<'gc>, OutOfMemory>;

#[inline(always)]
pub fn cons<'gc>(cx: Cx<'gc>, car: Value<'gc>, cdr: Value<'gc>) -> Allocated<'gc> {
    Ok(cx.try_alloc(Pair { car: ValueField::new(car), cdr: ValueField::new(cdr) })?.into())
}

pub fn list<'gc>(cx: Cx<'gc>, items: &[Value<'gc>], tail: Value<'gc>) -> Allocated<'gc> {
    items.iter().try_rfold(tail, |cdr, &car| cons(cx, car, cdr))
}

pub fn vector<'gc>(cx: Cx<'gc>, items: &[Value<'gc>]) -> Allocated<'gc> {
    Ok(cx.try_alloc_array(items.len(), |i| ValueField::new(items[i]))?.into())
}

pub fn string<'gc>(cx: Cx<'gc>, text: &str) -> Allocated<'gc> {
    let mut chars = text.chars();
    let next = |_| AtomicU32::new(chars.next().unwrap_or_default().into());
    Ok(cx.try_alloc_array(text.chars().count(), next)?.into())
}

pub fn chars(text: &Text) -> impl Iterator<Item = char> {
    text.iter().filter_map(|c| char::from_u32(c.load(Relaxed)))
}

impl<'gc> World<'gc> {
    pub fn symbol(&self, cx: Cx<'gc>, name: &str) -> Allocated<'gc> {
        Ok(match self.symbols.find(cx, name) {
            Some(symbol) => symbol.into(),
            None => self.symbols.try_intern(cx, cx.try_alloc_str(name)?)?.into(),
        })
    }

    /// Copies a datum to the heap.
    pub fn build(&self, cx: Cx<'gc>, form: &Form) -> Allocated<'gc> {
        let all = |items: &[Datum]| -> Result<Vec<_>, _> {
            items.iter().map(|item| self.build(cx, &item.form)).collect()
        };
        match form {
            Form::Boolean(truth) => Ok(Value::boolean(*truth)),
            Form::Number(Number::Exact(n)) => {
                Ok(Value::int(*n).expect("the reader checks the range"))
            }
            Form::Number(Number::Inexact(x)) => Ok(cx.try_alloc(*x)?.into()),
            Form::Char(c) => Ok(Value::char(*c)),
            Form::String(text) => string(cx, text),
            Form::Symbol(name) => self.symbol(cx, name),
            Form::List(items, None) => list(cx, &all(items)?, Value::NIL),
            Form::List(items, Some(tail)) => list(cx, &all(items)?, self.build(cx, &tail.form)?),
            Form::Vector(items) => vector(cx, &all(items)?),
        }
    }
}
