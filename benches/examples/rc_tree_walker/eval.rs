//! The evaluator.

use std::rc::Rc;

use crate::syntax::Expr;
use crate::value::{Closure, Env, Error, Value};

pub type Outcome = Result<Value, Error>;

pub fn eval(env: &Rc<Env>, expr: &'static Expr) -> Outcome {
    match expr {
        Expr::Number(number) => Ok(Value::Number(*number)),
        Expr::Text(text) => Ok(Value::Text(text.as_str().into())),
        Expr::Variable(name) => match env.find(*name) {
            Some((_, value)) => Ok(value),
            None => Err(Error::Fault("there is no such variable")),
        },
        Expr::Let(name, value) => {
            let value = eval(env, value)?;
            env.variables.borrow_mut().insert(*name, value.clone());
            Ok(value)
        }
        Expr::Set(name, value) => {
            let value = eval(env, value)?;
            let (owner, _) = env.find(*name).ok_or(Error::Fault("there is no such variable"))?;
            owner.variables.borrow_mut().insert(*name, value.clone());
            Ok(value)
        }
        Expr::Binary(operator, operands) => {
            let (a, b) = (eval(env, &operands[0])?, eval(env, &operands[1])?);
            binary(*operator, a, b)
        }
        Expr::If(parts) => {
            let is_true = !matches!(eval(env, &parts[0])?, Value::Nil);
            eval(env, &parts[if is_true { 1 } else { 2 }])
        }
        Expr::While(parts) => {
            while !matches!(eval(env, &parts[0])?, Value::Nil) {
                eval(env, &parts[1])?;
            }
            Ok(Value::Nil)
        }
        Expr::Do(steps) => {
            let Some((last, others)) = steps.split_last() else { return Ok(Value::Nil) };
            others.iter().try_for_each(|step| eval(env, step).map(drop))?;
            eval(env, last)
        }
        Expr::Function(function) => {
            Ok(Value::Closure(Rc::new(Closure { function, env: Rc::clone(env) })))
        }
        Expr::Call(callee, arguments) => call(env, callee, arguments),
        Expr::Get(field, object) => match eval(env, object)? {
            Value::Object(fields) => Ok(fields.borrow().get(field).cloned().unwrap_or(Value::Nil)),
            _ => Err(Error::Fault("only objects have fields")),
        },
        Expr::Put(field, parts) => {
            let (object, value) = (eval(env, &parts[0])?, eval(env, &parts[1])?);
            let Value::Object(fields) = object else {
                return Err(Error::Fault("only objects have fields"));
            };
            fields.borrow_mut().insert(*field, value.clone());
            Ok(value)
        }
        Expr::Throw(value) => Err(Error::Thrown(eval(env, value)?)),
        Expr::Catch(body) => match eval(env, body) {
            Err(Error::Thrown(value)) => Ok(value),
            outcome => outcome,
        },
    }
}

fn call(env: &Rc<Env>, callee: &'static Expr, arguments: &'static [Expr]) -> Outcome {
    match eval(env, callee)? {
        Value::Closure(closure) if closure.function.parameters.len() == arguments.len() => {
            let inner = Env::new(Some(Rc::clone(&closure.env)));
            for (name, argument) in closure.function.parameters.iter().zip(arguments) {
                let value = eval(env, argument)?;
                inner.variables.borrow_mut().insert(*name, value);
            }
            eval(&inner, &closure.function.body)
        }
        Value::Native(native) => {
            let values = arguments.iter().map(|it| eval(env, it)).collect::<Result<Vec<_>, _>>()?;
            native.call(&values).ok_or(Error::Fault("the function does not take such arguments"))
        }
        _ => Err(Error::Fault("that is no function of so many arguments")),
    }
}

fn binary(operator: char, a: Value, b: Value) -> Outcome {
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
