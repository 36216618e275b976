//! The forms that choose, loop, or fill in a template.

use super::binding::pairs;
use super::expand::{Expander, malformed, name};
use super::tree::{Clause, Expr, Lambda, Var};
use crate::datum::{Datum, Form};
use crate::error::Result;
use crate::number::Number;

impl Expander {
    pub fn conditional(&mut self, test: &Datum, yes: &[Datum], no: &[Datum]) -> Result<Expr> {
        Ok(Expr::branch(self.expr(test)?, self.sequence(yes)?, self.sequence(no)?))
    }

    pub fn case(&mut self, form: &Datum, key: &Datum, clauses: &[Datum]) -> Result<Expr> {
        let var = self.temporary();
        let key = (Some(var), self.expr(key)?);
        Ok(Expr::Block(vec![key], Box::new(self.clauses(form, Some(var), clauses)?)))
    }

    /// The clauses of a `case` if there is a `key`, and otherwise of a `cond`.
    pub fn clauses(&mut self, form: &Datum, key: Option<Var>, list: &[Datum]) -> Result<Expr> {
        let mut clauses = Vec::new();
        for (index, clause) in list.iter().enumerate() {
            let Some([test, body @ ..]) = clause.list() else { return Err(malformed(form)) };
            let mut var = None;
            let mut tested = || key.unwrap_or_else(|| *var.insert(self.temporary()));
            let body = match body {
                [] => Expr::Local(tested()),
                [arrow, receiver] if arrow.is("=>") => {
                    let argument = Expr::Local(tested());
                    Expr::Call(Box::new(self.expr(receiver)?), vec![argument], clause.line)
                }
                _ => self.sequence(body)?,
            };
            let test = match key {
                _ if test.is("else") && self.lookup("else").is_none() => {
                    if var.is_some() || index + 1 < list.len() {
                        return Err(clause.error("else belongs last, with an expression after it"));
                    }
                    return Ok(Expr::Cond(clauses, Box::new(body)));
                }
                Some(key) => {
                    let data = test.list().ok_or_else(|| malformed(form))?;
                    Expr::junction(true, data.iter().map(|datum| is_datum(key, datum)).collect())
                }
                None => self.expr(test)?,
            };
            clauses.push(Clause { var, test, body });
        }
        Ok(Expr::Cond(clauses, Box::new(Expr::Unspecified)))
    }

    pub fn named_let(
        &mut self,
        form: &Datum,
        label: &Datum,
        list: &Datum,
        body: &[Datum],
    ) -> Result<Expr> {
        let bindings = pairs(form, list)?;
        let inits: Vec<_> = bindings.iter().map(|pair| self.expr(pair.1)).collect::<Result<_>>()?;
        let var = self.bind([label])?[0];
        let parameters = self.bind(bindings.iter().map(|pair| pair.0))?;
        let (name, body) = (Some(name(label)?.clone()), self.body(form, body)?);
        let is_loop = body.tail_calls(var, inits.len()) == self.variables[var].uses;
        let lambda =
            Box::new(Lambda { name, itself: Some(var), parameters, has_rest: false, body });
        if is_loop {
            return Ok(Expr::Loop(lambda, inits));
        }
        let call = Expr::Call(Box::new(Expr::Local(var)), inits, form.line);
        Ok(Expr::Block(vec![(Some(var), Expr::Lambda(lambda))], Box::new(call)))
    }

    pub fn do_loop(
        &mut self,
        form: &Datum,
        list: &Datum,
        exit: &Datum,
        commands: &[Datum],
    ) -> Result<Expr> {
        let (Some(list), Some([test, results @ ..])) = (list.list(), exit.list()) else {
            return Err(malformed(form));
        };
        let (mut names, mut inits, mut steps) = (Vec::new(), Vec::new(), Vec::new());
        for binding in list {
            let Some([name, init, step @ ..]) = binding.list().filter(|parts| parts.len() <= 3)
            else {
                return Err(malformed(form));
            };
            names.push(name);
            inits.push(self.expr(init)?);
            steps.push(step.first().unwrap_or(name));
        }
        let (var, parameters) = (self.temporary(), self.bind(names)?);
        let steps = steps.into_iter().map(|step| self.expr(step)).collect::<Result<_>>()?;
        let again = Expr::Call(Box::new(Expr::Local(var)), steps, form.line);
        let round = Expr::Block(vec![(None, self.sequence(commands)?)], Box::new(again));
        let body = Expr::branch(self.expr(test)?, self.sequence(results)?, round);
        let lambda = Lambda { name: None, itself: Some(var), parameters, has_rest: false, body };
        Ok(Expr::Loop(Box::new(lambda), inits))
    }

    /// A template that is inside `level` quasiquotes.
    pub fn template(&mut self, template: &Datum, mut level: usize) -> Result<Expr> {
        let (mut items, tail) = match &template.form {
            Form::List(items, tail) => (&items[..], tail.as_deref()),
            Form::Vector(items) => (&items[..], None),
            constant => return Ok(Expr::Constant(constant.clone())),
        };
        let (is_list, line) = (matches!(template.form, Form::List(..)), template.line);
        let mut parts = Vec::new();
        let end = loop {
            // `(a . ,b)` reads as `(a unquote b)`, so a keyword may be the last item but one.
            if let ([keyword, operand], None, true) = (items, tail, is_list) {
                if keyword.is("unquote") && level == 1 {
                    break self.expr(operand)?;
                } else if keyword.is("unquote") || keyword.is("unquote-splicing") {
                    if level == 1 {
                        return Err(keyword.error("unquote-splicing belongs in a list"));
                    }
                    level -= 1;
                } else if keyword.is("quasiquote") {
                    level += 1;
                }
            }
            let Some(item) = items.split_off_first() else {
                let empty = Form::List(Vec::new(), None);
                break Expr::Constant(tail.map_or(empty, |tail| tail.form.clone()));
            };
            parts.push(match item.list() {
                Some([keyword, operand]) if keyword.is("unquote-splicing") && level == 1 => {
                    self.expr(operand)?
                }
                _ => Expr::standard("list", [self.template(item, level)?], line),
            });
        };
        parts.push(end);
        let list = Expr::standard("append", parts, line);
        Ok(if is_list { list } else { Expr::standard("list->vector", [list], line) })
    }
}

fn is_datum(key: Var, datum: &Datum) -> Expr {
    let test = if matches!(datum.form, Form::Number(Number::Inexact(_))) { "eqv?" } else { "eq?" };
    Expr::standard(test, [Expr::Local(key), Expr::Constant(datum.form.clone())], datum.line)
}
