//! The functions that are written in Rust.

use std::cell::RefCell;
use std::rc::Rc;

use crate::syntax::Names;
use crate::value::{Env, Native, Value};

enum Builtin {
    Object,
    List,
    Push,
    At,
    Length,
    Join,
}

impl Native for Builtin {
    fn call(&self, args: &[Value]) -> Option<Value> {
        match (self, args) {
            (Self::Object, []) => Some(Value::Object(Rc::default())),
            (Self::List, items) => Some(Value::List(Rc::new(RefCell::new(items.to_vec())))),
            (Self::Push, [Value::List(list), item]) => {
                list.borrow_mut().push(item.clone());
                Some(Value::Nil)
            }
            (Self::At, [Value::List(list), Value::Number(index)]) => {
                list.borrow().get(*index as usize).cloned()
            }
            (Self::Length, [Value::List(list)]) => Some(Value::Number(list.borrow().len() as f64)),
            (Self::Length, [Value::Text(text)]) => Some(Value::Number(text.len() as f64)),
            (Self::Join, parts) => {
                let text: String = parts.iter().map(Value::to_string).collect();
                Some(Value::Text(text.into()))
            }
            _ => None,
        }
    }
}

pub fn globals(names: &mut Names, rounds: f64) -> Rc<Env> {
    let env = Env::new(None);
    let mut define = |name, value| env.variables.borrow_mut().insert(names.of(name), value);
    define("nil", Value::Nil);
    define("rounds", Value::Number(rounds));
    define("object", Value::Native(Rc::new(Builtin::Object)));
    define("list", Value::Native(Rc::new(Builtin::List)));
    define("push", Value::Native(Rc::new(Builtin::Push)));
    define("at", Value::Native(Rc::new(Builtin::At)));
    define("length", Value::Native(Rc::new(Builtin::Length)));
    define("join", Value::Native(Rc::new(Builtin::Join)));
    env
}
