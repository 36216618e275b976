//! Values, environments and errors.

use std::fmt;

use brickyard::{Cx, Gc, GcMap, GcVec, Local, OutOfMemory, Trace, trait_object};

use crate::syntax::{Function, Name};

#[derive(Clone, Copy, Trace)]
pub enum Value<'gc> {
    Nil,
    Number(f64),
    Text(Gc<'gc, str>),
    List(Gc<'gc, GcVec<'gc, Value<'gc>>>),
    Object(Gc<'gc, GcMap<'gc, Name, Value<'gc>>>),
    Closure(Gc<'gc, Closure<'gc>>),
    Native(Gc<'gc, dyn Native<'gc>>),
}

#[derive(Trace)]
pub struct Closure<'gc> {
    pub function: &'static Function,
    pub env: Gc<'gc, Env<'gc>>,
}

pub trait Native<'gc>: 'gc {
    /// Gives `None` if the arguments do not suit it.
    fn call(&self, cx: Cx<'gc>, args: &[Value<'gc>]) -> Result<Option<Value<'gc>>, OutOfMemory>;
}
trait_object!(Native<'gc>);

#[derive(Trace)]
pub struct Env<'gc> {
    pub variables: GcMap<'gc, Name, Value<'gc>>,
    pub parent: Option<Gc<'gc, Env<'gc>>>,
}

impl<'gc> Env<'gc> {
    pub fn new(cx: Cx<'gc>, parent: Option<Gc<'gc, Self>>) -> Result<Gc<'gc, Self>, OutOfMemory> {
        cx.try_alloc(Self { variables: GcMap::new(), parent })
    }

    /// The nearest variable of that name, and the environment that has it.
    pub fn find(&self, cx: Cx<'gc>, name: Name) -> Option<(&Self, Value<'gc>)> {
        match self.variables.get(cx, name) {
            Some(value) => Some((self, value)),
            None => self.parent.as_ref()?.find(cx, name),
        }
    }
}

pub type Held<'s> = Local<'s, Value<'static>>;
pub type HeldEnv<'s> = Local<'s, Gc<'static, Env<'static>>>;

pub enum Error<'s> {
    Thrown(Held<'s>),
    Fault(&'static str),
}

impl From<OutOfMemory> for Error<'_> {
    fn from(_: OutOfMemory) -> Self {
        Self::Fault("out of memory")
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nil => f.write_str("nil"),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::List(list) => write!(f, "<list of {}>", list.len()),
            Self::Object(_) => f.write_str("<object>"),
            Self::Closure(_) | Self::Native(_) => f.write_str("<function>"),
        }
    }
}
