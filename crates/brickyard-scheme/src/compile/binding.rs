//! The forms that bind: `lambda`, the `let` family, and definitions.

use super::expand::{Expander, malformed, name};
use super::tree::{Expr, Lambda, Step, Var};
use crate::datum::{Datum, Form};
use crate::error::Result;

/// The `(name init)` pairs of a binding list.
pub fn pairs<'a>(form: &Datum, list: &'a Datum) -> Result<Vec<(&'a Datum, &'a Datum)>> {
    let pair = |binding: &'a Datum| match binding.list()? {
        [name, init] => Some((name, init)),
        _ => None,
    };
    list.list().and_then(|list| list.iter().map(pair).collect()).ok_or_else(|| malformed(form))
}

/// The names in a parameter list, and whether the last one takes the rest.
fn formals(list: &Datum) -> (Vec<&Datum>, bool) {
    match &list.form {
        Form::List(items, rest) => (items.iter().chain(rest.as_deref()).collect(), rest.is_some()),
        _ => (vec![list], true),
    }
}

impl Expander {
    pub fn lambda(
        &mut self,
        form: &Datum,
        list: &Datum,
        body: &[Datum],
        defined: Option<&Datum>,
    ) -> Result<Expr> {
        let name = defined.and_then(Datum::symbol).cloned();
        let itself = name.as_ref().and_then(|name| self.lookup(name));
        // A procedure finds itself in its own frame, so its recursion is no early use.
        itself.inspect(|&var| self.variables[var].pending = false);
        self.scoped(|this| {
            let (names, has_rest) = formals(list);
            let (parameters, body) = (this.bind(names)?, this.body(form, body)?);
            Ok(Expr::Lambda(Box::new(Lambda { name, itself, parameters, has_rest, body })))
        })
    }

    /// `let`, `let*`, `let-values` and `let*-values`.
    pub fn let_form(
        &mut self,
        form: &Datum,
        keyword: &str,
        list: &Datum,
        body: &[Datum],
    ) -> Result<Expr> {
        let bindings = pairs(form, list)?;
        let mut steps = Vec::new();
        for group in bindings.chunks(if keyword.contains('*') { 1 } else { usize::MAX }) {
            let mut values = Vec::new();
            for &(target, init) in group {
                if keyword.ends_with("values") {
                    values.extend(self.unpack(target, init, &mut steps)?);
                } else {
                    values.push((target, self.expr(init)?));
                }
            }
            let vars = self.bind(values.iter().map(|value| value.0))?;
            steps.extend(vars.into_iter().zip(values).map(|(var, value)| (Some(var), value.1)));
        }
        Ok(Expr::Block(steps, Box::new(self.body(form, body)?)))
    }

    /// Adds a step that takes the values of `init`, and returns each name with its value.
    fn unpack<'a>(
        &mut self,
        list: &'a Datum,
        init: &Datum,
        steps: &mut Vec<Step>,
    ) -> Result<Vec<(&'a Datum, Expr)>> {
        let ((names, has_rest), all) = (formals(list), self.temporary());
        let shape = [Expr::integer(names.len()), Expr::Constant(Form::Boolean(has_rest))];
        let arguments: Vec<_> = shape.into_iter().chain([self.expr(init)?]).collect();
        steps.push((Some(all), Expr::standard("%values->vector", arguments, list.line)));
        let item =
            |i| Expr::standard("vector-ref", [Expr::Local(all), Expr::integer(i)], list.line);
        Ok(names.into_iter().enumerate().map(|(i, name)| (name, item(i))).collect())
    }

    pub fn letrec(&mut self, form: &Datum, list: &Datum, body: &[Datum]) -> Result<Expr> {
        let bindings = pairs(form, list)?;
        self.declare(bindings.iter().map(|pair| pair.0))?;
        let mut steps = Vec::new();
        for (target, init) in bindings {
            let value = self.value_of(target, init)?;
            steps.push(self.initialise(target, value)?);
        }
        Ok(Expr::Block(steps, Box::new(self.body(form, body)?)))
    }

    pub fn body(&mut self, form: &Datum, body: &[Datum]) -> Result<Expr> {
        if body.is_empty() { Err(malformed(form)) } else { self.definitions(body, false) }
    }

    /// Definitions and expressions in any order. Every definition is in scope throughout.
    pub fn definitions(&mut self, body: &[Datum], global: bool) -> Result<Expr> {
        let (mut forms, mut names) = (Vec::new(), Vec::new());
        self.scan(body, &mut forms, &mut names)?;
        if global {
            self.defined = names.into_iter().map(|n| name(n).cloned()).collect::<Result<_>>()?;
        } else {
            self.declare(names)?;
        }
        let mut steps = Vec::new();
        for form in forms {
            let values = match self.keyword(form).unwrap_or_default() {
                ("define", [target, rest @ ..]) => vec![self.define(form, target, rest)?],
                ("define-values", [list, init]) => self.unpack(list, init, &mut steps)?,
                ("define-record-type", [kind, maker, predicate, fields @ ..]) => {
                    self.record(form, [kind, maker, predicate], fields, &mut steps)?
                }
                _ => {
                    steps.push((None, self.expr(form)?));
                    continue;
                }
            };
            for (target, value) in values {
                steps.push(self.initialise(target, value)?);
            }
        }
        Ok(Expr::block(steps))
    }

    /// Splices each `begin`, and finds the names that are defined.
    fn scan<'a>(
        &self,
        body: &'a [Datum],
        forms: &mut Vec<&'a Datum>,
        names: &mut Vec<&'a Datum>,
    ) -> Result<()> {
        for form in body {
            match self.keyword(form).unwrap_or_default() {
                ("begin", inner) => {
                    self.scan(inner, forms, names)?;
                    continue;
                }
                ("define", [target, ..]) => {
                    names.push(formals(target).0.first().unwrap_or(&target))
                }
                ("define-values", [list, _]) => names.extend(formals(list).0),
                ("define-record-type", [_, maker, predicate, fields @ ..]) => {
                    names.extend(formals(maker).0.first().into_iter().chain([&predicate]));
                    names.extend(
                        fields.iter().flat_map(|field| formals(field).0.into_iter().skip(1)),
                    );
                }
                ("define" | "define-values" | "define-record-type", _) => {
                    return Err(malformed(form));
                }
                _ => {}
            }
            forms.push(form);
        }
        Ok(())
    }

    fn declare<'a>(&mut self, names: impl IntoIterator<Item = &'a Datum>) -> Result<()> {
        self.bind(names)?.into_iter().for_each(|var| self.variables[var].pending = true);
        Ok(())
    }

    fn initialise(&mut self, target: &Datum, value: Expr) -> Result<Step> {
        let name = name(target)?;
        let Some(var) = self.lookup(name) else {
            return Ok((None, Expr::SetGlobal(name.clone(), Box::new(value), target.line)));
        };
        self.variables[var].pending = false;
        Ok((Some(var), value))
    }

    fn define<'a>(
        &mut self,
        form: &Datum,
        target: &'a Datum,
        rest: &[Datum],
    ) -> Result<(&'a Datum, Expr)> {
        match (&target.form, rest) {
            (Form::Symbol(_), [init]) => Ok((target, self.value_of(target, init)?)),
            (Form::List(items, tail), body) if !items.is_empty() => {
                let list = Datum { form: Form::List(items[1..].to_vec(), tail.clone()), ..*target };
                Ok((&items[0], self.lambda(form, &list, body, Some(&items[0]))?))
            }
            _ => Err(malformed(form)),
        }
    }

    fn value_of(&mut self, target: &Datum, init: &Datum) -> Result<Expr> {
        match self.keyword(init) {
            Some(("lambda", [list, body @ ..])) => self.lambda(init, list, body, Some(target)),
            _ => self.expr(init),
        }
    }

    /// Adds a step that makes the type, and returns its procedures.
    fn record<'a>(
        &mut self,
        form: &Datum,
        [kind, maker, predicate]: [&'a Datum; 3],
        fields: &'a [Datum],
        steps: &mut Vec<Step>,
    ) -> Result<Vec<(&'a Datum, Expr)>> {
        let fields: Option<Vec<_>> = (fields.iter())
            .map(|field| field.list().filter(|parts| matches!(parts.len(), 2 | 3)))
            .collect();
        let (Some(fields), Some([maker, given @ ..])) = (fields, maker.list()) else {
            return Err(malformed(form));
        };
        let label = Expr::Constant(Form::Symbol(name(kind)?.clone()));
        let kind = self.temporary();
        steps.push((Some(kind), Expr::standard("%record-type", [label], form.line)));

        // Line 0 blames an error on the procedure's caller.
        let procedure = |target: &'a Datum, builtin, parameters: &[Var], operands: Vec<Expr>| {
            let arguments: Vec<_> = [Expr::Local(kind)].into_iter().chain(operands).collect();
            let (name, body) = (target.symbol().cloned(), Expr::standard(builtin, arguments, 0));
            let parameters = parameters.to_vec();
            let lambda = Lambda { name, itself: None, parameters, has_rest: false, body };
            (target, Expr::Lambda(Box::new(lambda)))
        };
        self.scoped(|this| this.bind(fields.iter().map(|field| &field[0])))?;
        let parameters = self.scoped(|this| this.bind(given))?;
        let mut values: Vec<_> = fields.iter().map(|_| Expr::Unspecified).collect();
        for (given, &var) in given.iter().zip(&parameters) {
            let index = fields.iter().position(|field| field[0].symbol() == given.symbol());
            let unknown = || given.error(format!("{} is not a field", self.variables[var].name));
            values[index.ok_or_else(unknown)?] = Expr::Local(var);
        }
        let (record, value) = (self.temporary(), self.temporary());
        let mut procedures = vec![
            procedure(maker, "%record", &parameters, values),
            procedure(predicate, "%record?", &[record], vec![Expr::Local(record)]),
        ];
        for (index, field) in fields.iter().enumerate() {
            let place = || vec![Expr::Local(record), Expr::integer(index)];
            procedures.push(procedure(&field[1], "%record-ref", &[record], place()));
            if let Some(modifier) = field.get(2) {
                let operands = place().into_iter().chain([Expr::Local(value)]).collect();
                procedures.push(procedure(modifier, "%record-set!", &[record, value], operands));
            }
        }
        Ok(procedures)
    }
}
