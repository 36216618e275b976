//! Values, environments and errors.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

use crate::syntax::{Function, Name};

#[derive(Clone)]
pub enum Value {
    Nil,
    Number(f64),
    Text(Rc<str>),
    List(Rc<RefCell<Vec<Value>>>),
    Object(Rc<RefCell<HashMap<Name, Value>>>),
    Closure(Rc<Closure>),
    Native(Rc<dyn Native>),
}

pub struct Closure {
    pub function: &'static Function,
    pub env: Rc<Env>,
}

pub trait Native {
    /// Gives `None` if the arguments do not suit it.
    fn call(&self, args: &[Value]) -> Option<Value>;
}

pub struct Env {
    pub variables: RefCell<HashMap<Name, Value>>,
    pub parent: Option<Rc<Env>>,
}

impl Env {
    pub fn new(parent: Option<Rc<Self>>) -> Rc<Self> {
        Rc::new(Self { variables: RefCell::default(), parent })
    }

    /// The nearest variable of that name, and the environment that has it.
    pub fn find(&self, name: Name) -> Option<(&Self, Value)> {
        match self.variables.borrow().get(&name) {
            Some(value) => Some((self, value.clone())),
            None => self.parent.as_ref()?.find(name),
        }
    }
}

pub enum Error {
    Thrown(Value),
    Fault(&'static str),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nil => f.write_str("nil"),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::List(list) => write!(f, "<list of {}>", list.borrow().len()),
            Self::Object(_) => f.write_str("<object>"),
            Self::Closure(_) | Self::Native(_) => f.write_str("<function>"),
        }
    }
}
