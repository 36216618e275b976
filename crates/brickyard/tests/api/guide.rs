//! What the embedding guide shows beyond the examples.

use std::sync::Arc;

use brickyard::{ByContent, Gc, GcCell, GcMap, GcVec, Local, OutOfMemory, Scope, Trace};

use crate::support::*;

#[derive(Clone, Copy, Trace)]
enum Value<'gc> {
    Number(f64),
    List(Gc<'gc, GcVec<'gc, Value<'gc>>>),
    Builtin(Gc<'gc, Builtin>),
}

type Held<'s> = Local<'s, Value<'static>>;
type Outcome<'s> = Result<Held<'s>, OutOfMemory>;

#[derive(Default, Trace)]
struct Globals<'gc> {
    by_name: GcMap<'gc, Gc<'gc, str>, Gc<'gc, GcCell<'gc, Value<'gc>>>, ByContent>,
}

type HeldGlobals<'s> = Local<'s, Gc<'static, Globals<'static>>>;

fn assign<'s>(
    s: &mut Scope<'s>,
    globals: &HeldGlobals<'s>,
    name: &str,
    value: &Held<'s>,
) -> Result<(), OutOfMemory> {
    s.allocate(|s, cx| match globals.get(s).by_name.find(name) {
        Some(variable) => variable.try_set(cx, value.get(s)),
        None => {
            let variable = cx.try_alloc(GcCell::try_new(cx, value.get(s))?)?;
            globals.get(s).by_name.try_insert(cx, cx.try_alloc_str(name)?, variable).map(drop)
        }
    })
}

trait Callback: Send + Sync {
    fn call<'s>(&self, s: &mut Scope<'s>, args: &[Held<'s>]) -> Outcome<'s>;
}

#[derive(Trace)]
struct Builtin(#[trace(skip)] Arc<dyn Callback>);

fn apply<'s>(s: &mut Scope<'s>, callee: &Held<'s>, args: &[Held<'s>]) -> Outcome<'s> {
    let Value::Builtin(builtin) = callee.get(s) else { return Ok(callee.clone()) };
    Arc::clone(&builtin.0).call(s, args)
}

/// Calls its first argument on each item of its second.
struct Map;

impl Callback for Map {
    fn call<'s>(&self, s: &mut Scope<'s>, args: &[Held<'s>]) -> Outcome<'s> {
        let Value::List(list) = args[1].get(s) else { return Ok(args[1].clone()) };
        let items: Vec<Held> = list.iter().map(|item| s.hold(item)).collect();
        let mut results = Vec::new();
        for item in items {
            results.push(apply(s, &args[0], &[item])?);
        }
        s.allocate(|s, cx| {
            let list = cx.try_alloc(GcVec::new())?;
            list.try_extend(cx, results.iter().map(|result| result.get(s)))?;
            Ok(s.hold(Value::List(list)))
        })
    }
}

/// Makes a list of one item, and much garbage.
struct Wrap;

impl Callback for Wrap {
    fn call<'s>(&self, s: &mut Scope<'s>, args: &[Held<'s>]) -> Outcome<'s> {
        s.allocate(|s, cx| {
            cx.try_alloc([0_u8; 8000])?;
            let list = cx.try_alloc(GcVec::new())?;
            list.try_push(cx, args[0].get(s))?;
            Ok(s.hold(Value::List(list)))
        })
    }
}

fn show(value: Value) -> String {
    match value {
        Value::Number(number) => number.to_string(),
        Value::List(list) => format!("({})", list.iter().map(show).collect::<Vec<_>>().join(" ")),
        Value::Builtin(_) => "builtin".into(),
    }
}

#[test]
fn a_builtin_calls_back_and_a_global_takes_its_result() -> Result<(), OutOfMemory> {
    let (gc, mut mutator) = start_with(builder().stress(true));
    let globals = mutator.enter(|cx| cx.root(cx.alloc(Globals::default())));
    mutator.scope(|s| {
        let (cx, globals) = (s.cx(), s.hold(globals.get(s.cx())));
        let builtin = |callback| s.hold(Value::Builtin(cx.alloc(Builtin(callback))));
        let (map, wrap, list) = (builtin(Arc::new(Map)), builtin(Arc::new(Wrap)), GcVec::new());
        list.extend(cx, [1.0, 2.0, 3.0].map(Value::Number));
        let list = s.hold(Value::List(cx.alloc(list)));
        assign(s, &globals, "x", &list)?;
        let wrapped = apply(s, &map, &[wrap, list])?;
        assign(s, &globals, "x", &wrapped)
    })?;
    assert!(gc.statistics().pauses().count() >= 3);
    let shown = mutator.enter(|cx| show(globals.get(cx).by_name.find("x").unwrap().get()));
    assert_eq!(shown, "((1) (2) (3))");
    Ok(())
}
