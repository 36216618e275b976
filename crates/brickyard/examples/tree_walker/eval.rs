//! The evaluator. Any call of `eval` may collect, so what is needed after one is held.

use brickyard::Scope;

use crate::syntax::Expr;
use crate::value::{Closure, Env, Error, Held, HeldEnv, Value};

pub type Outcome<'s> = Result<Held<'s>, Error<'s>>;

pub fn eval<'s>(s: &mut Scope<'s>, env: &HeldEnv<'s>, expr: &'static Expr) -> Outcome<'s> {
    match expr {
        Expr::Number(number) => Ok(s.hold(Value::Number(*number))),
        Expr::Text(text) => {
            Ok(s.allocate(|s, cx| Ok(s.hold(Value::Text(cx.try_alloc_str(text)?))))?)
        }
        Expr::Variable(name) => match env.get(s).find(s.cx(), *name) {
            Some((_, value)) => Ok(s.hold(value)),
            None => Err(Error::Fault("there is no such variable")),
        },
        Expr::Let(name, value) => {
            let value = eval(s, env, value)?;
            s.allocate(|s, cx| env.get(s).variables.try_insert(cx, *name, value.get(s)).map(drop))?;
            Ok(value)
        }
        Expr::Set(name, value) => {
            let (value, env) = (eval(s, env, value)?, env.get(s));
            let (owner, _) =
                env.find(s.cx(), *name).ok_or(Error::Fault("there is no such variable"))?;
            owner.variables.insert(s.cx(), *name, value.get(s));
            Ok(value)
        }
        Expr::Binary(operator, operands) => {
            let (a, b) = (eval(s, env, &operands[0])?, eval(s, env, &operands[1])?);
            Ok(s.hold(binary(*operator, a.get(s), b.get(s))?))
        }
        Expr::If(parts) => {
            let is_true = !matches!(eval(s, env, &parts[0])?.get(s), Value::Nil);
            eval(s, env, &parts[if is_true { 1 } else { 2 }])
        }
        Expr::While(parts) => {
            while !matches!(eval(s, env, &parts[0])?.get(s), Value::Nil) {
                eval(s, env, &parts[1])?;
                s.safepoint();
            }
            Ok(s.hold(Value::Nil))
        }
        Expr::Do(steps) => {
            let Some((last, others)) = steps.split_last() else { return Ok(s.hold(Value::Nil)) };
            others.iter().try_for_each(|step| eval(s, env, step).map(drop))?;
            eval(s, env, last)
        }
        Expr::Function(function) => Ok(s.allocate(|s, cx| {
            Ok(s.hold(Value::Closure(cx.try_alloc(Closure { function, env: env.get(s) })?)))
        })?),
        Expr::Call(callee, arguments) => call(s, env, callee, arguments),
        Expr::Get(field, object) => match eval(s, env, object)?.get(s) {
            Value::Object(fields) => Ok(s.hold(fields.get(s.cx(), *field).unwrap_or(Value::Nil))),
            _ => Err(Error::Fault("only objects have fields")),
        },
        Expr::Put(field, parts) => {
            let (object, value) = (eval(s, env, &parts[0])?, eval(s, env, &parts[1])?);
            let Value::Object(fields) = object.get(s) else {
                return Err(Error::Fault("only objects have fields"));
            };
            let fields = s.hold(fields);
            s.allocate(|s, cx| fields.get(s).try_insert(cx, *field, value.get(s)).map(drop))?;
            Ok(value)
        }
        Expr::Throw(value) => Err(Error::Thrown(eval(s, env, value)?)),
        Expr::Catch(body) => match eval(s, env, body) {
            Err(Error::Thrown(value)) => Ok(value),
            outcome => outcome,
        },
    }
}

fn call<'s>(
    s: &mut Scope<'s>,
    env: &HeldEnv<'s>,
    callee: &'static Expr,
    arguments: &'static [Expr],
) -> Outcome<'s> {
    match eval(s, env, callee)?.get(s) {
        Value::Closure(closure) if closure.function.parameters.len() == arguments.len() => {
            let (function, outer) = (closure.function, s.hold(closure.env));
            let inner = s.allocate(|s, cx| Ok(s.hold(Env::new(cx, Some(outer.get(s)))?)))?;
            for (name, argument) in function.parameters.iter().zip(arguments) {
                let value = eval(s, env, argument)?;
                s.allocate(|s, cx| {
                    inner.get(s).variables.try_insert(cx, *name, value.get(s)).map(drop)
                })?;
            }
            eval(s, &inner, &function.body)
        }
        Value::Native(native) => {
            let native = s.hold(native);
            let held =
                arguments.iter().map(|it| eval(s, env, it)).collect::<Result<Vec<_>, _>>()?;
            let result = s.allocate(|s, cx| {
                let values: Vec<_> = held.iter().map(|value| value.get(s)).collect();
                Ok(native.get(s).call(cx, &values)?.map(|result| s.hold(result)))
            })?;
            result.ok_or(Error::Fault("the function does not take such arguments"))
        }
        _ => Err(Error::Fault("that is no function of so many arguments")),
    }
}

fn binary<'gc, 's>(operator: char, a: Value<'gc>, b: Value<'gc>) -> Result<Value<'gc>, Error<'s>> {
    let truth = |is_true| if is_true { Value::Number(1.0) } else { Value::Nil };
    Ok(match (operator, a, b) {
        ('+', Value::Number(a), Value::Number(b)) => Value::Number(a + b),
        ('-', Value::Number(a), Value::Number(b)) => Value::Number(a - b),
        ('*', Value::Number(a), Value::Number(b)) => Value::Number(a * b),
        ('%', Value::Number(a), Value::Number(b)) => Value::Number(a % b),
        ('<', Value::Number(a), Value::Number(b)) => truth(a < b),
        ('=', Value::Number(a), Value::Number(b)) => truth(a == b),
        ('=', Value::Text(a), Value::Text(b)) => truth(a == b),
        _ => return Err(Error::Fault("the operator does not take such operands")),
    })
}
