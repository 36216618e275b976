//! The functions that are written in Rust.

use brickyard::{Cx, Gc, GcMap, GcVec, OutOfMemory, Trace};

use crate::syntax::Names;
use crate::value::{Env, Native, Value};

#[derive(Trace)]
enum Builtin {
    Object,
    List,
    Push,
    At,
    Length,
    Join,
}

impl<'gc> Native<'gc> for Builtin {
    fn call(&self, cx: Cx<'gc>, args: &[Value<'gc>]) -> Result<Option<Value<'gc>>, OutOfMemory> {
        Ok(match (self, args) {
            (Self::Object, []) => Some(Value::Object(cx.try_alloc(GcMap::new())?)),
            (Self::List, items) => {
                let list = cx.try_alloc(GcVec::new())?;
                list.try_extend(cx, items.iter().copied())?;
                Some(Value::List(list))
            }
            (Self::Push, &[Value::List(list), item]) => {
                list.try_push(cx, item)?;
                Some(Value::Nil)
            }
            (Self::At, [Value::List(list), Value::Number(index)]) => list.get(*index as usize),
            (Self::Length, [Value::List(list)]) => Some(Value::Number(list.len() as f64)),
            (Self::Length, [Value::Text(text)]) => Some(Value::Number(text.len() as f64)),
            (Self::Join, parts) => {
                let text: String = parts.iter().map(Value::to_string).collect();
                Some(Value::Text(cx.try_alloc_str(&text)?))
            }
            _ => None,
        })
    }
}

pub fn globals<'gc>(
    cx: Cx<'gc>,
    names: &mut Names,
    rounds: f64,
) -> Result<Gc<'gc, Env<'gc>>, OutOfMemory> {
    let env = Env::new(cx, None)?;
    let mut define = |name, value| env.variables.try_insert(cx, names.of(name), value);
    define("nil", Value::Nil)?;
    define("rounds", Value::Number(rounds))?;
    define("object", Value::Native(cx.try_alloc_dyn(Builtin::Object)?))?;
    define("list", Value::Native(cx.try_alloc_dyn(Builtin::List)?))?;
    define("push", Value::Native(cx.try_alloc_dyn(Builtin::Push)?))?;
    define("at", Value::Native(cx.try_alloc_dyn(Builtin::At)?))?;
    define("length", Value::Native(cx.try_alloc_dyn(Builtin::Length)?))?;
    define("join", Value::Native(cx.try_alloc_dyn(Builtin::Join)?))?;
    Ok(env)
}
