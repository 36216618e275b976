//! Data as the reader returns it, outside the heap.

use std::sync::Arc;

use crate::error::Error;
use crate::number::Number;

pub type Name = Arc<str>;

#[derive(Clone)]
pub struct Datum {
    pub form: Form,
    pub line: u32,
}

#[derive(Clone)]
pub enum Form {
    Boolean(bool),
    Number(Number),
    Char(char),
    String(String),
    Symbol(Name),
    /// The items, and what follows the dot, which is never a list.
    List(Vec<Datum>, Option<Box<Datum>>),
    Vector(Vec<Datum>),
}

impl Datum {
    pub fn symbol(&self) -> Option<&Name> {
        if let Form::Symbol(name) = &self.form { Some(name) } else { None }
    }

    pub fn is(&self, keyword: &str) -> bool {
        self.symbol().is_some_and(|name| &**name == keyword)
    }

    /// The items of a proper list.
    pub fn list(&self) -> Option<&[Datum]> {
        if let Form::List(items, None) = &self.form { Some(items) } else { None }
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::new(message).on_line(self.line)
    }
}
