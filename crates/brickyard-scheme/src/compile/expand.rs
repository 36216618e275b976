//! Data to trees: scopes, and the choice of form.

use std::collections::{HashMap, HashSet};

use super::tree::{Expr, Unit, Var, Variable};
use crate::datum::{Datum, Form, Name};
use crate::error::{Error, Result};

/// Each keyword, and how it is written.
const KEYWORDS: [(&str, &str); 23] = [
    ("and", "test ..."),
    ("begin", "expression ..."),
    ("case", "key ((datum ...) expression ...) ..."),
    ("cond", "(test expression ...) ..."),
    ("define", "name expression) or (define (name parameter ...) body ..."),
    ("define-record-type", "name (constructor field ...) predicate (field accessor modifier) ..."),
    ("define-values", "(name ...) expression"),
    ("do", "((name init step) ...) (test result ...) command ..."),
    ("if", "test consequent alternative"),
    ("import", "library ..."),
    ("lambda", "(parameter ...) body ..."),
    ("let", "((name init) ...) body ..."),
    ("let*", "((name init) ...) body ..."),
    ("let*-values", "(((name ...) init) ...) body ..."),
    ("let-values", "(((name ...) init) ...) body ..."),
    ("letrec", "((name init) ...) body ..."),
    ("letrec*", "((name init) ...) body ..."),
    ("or", "test ..."),
    ("quasiquote", "template"),
    ("quote", "datum"),
    ("set!", "name expression"),
    ("unless", "test expression ..."),
    ("when", "test expression ..."),
];
const MACRO_KEYWORDS: &str = "define-syntax let-syntax letrec-syntax syntax-rules define-macro";
const UNSUPPORTED_KEYWORDS: &str =
    "case-lambda cond-expand define-library delay delay-force guard include parameterize";

#[derive(Default)]
pub struct Expander {
    /// The variables in scope, innermost last.
    scope: Vec<Var>,
    /// The same, by name.
    visible: HashMap<Name, Vec<Var>>,
    pub variables: Vec<Variable>,
    pub defined: HashSet<Name>,
    assigned: HashSet<Name>,
}

pub fn expand(forms: &[Datum]) -> Result<Unit> {
    let mut expander = Expander::default();
    let body = expander.definitions(forms, true)?;
    let Expander { variables, defined, assigned, .. } = expander;
    Ok(Unit { body, variables, defined, assigned })
}

/// The error for a form that starts with a keyword but has the wrong shape.
pub fn malformed(form: &Datum) -> Error {
    let head = form.list().and_then(<[_]>::first);
    match KEYWORDS.iter().find(|(keyword, _)| head.is_some_and(|head| head.is(keyword))) {
        Some((name, shape)) => form.error(format_args!("bad {name}: expected ({name} {shape})")),
        None => form.error("expected an expression, got an empty or dotted list"),
    }
}

pub fn name(datum: &Datum) -> Result<&Name> {
    datum.symbol().ok_or_else(|| datum.error("expected a name"))
}

impl Expander {
    /// A variable that no source text can name.
    pub fn temporary(&mut self) -> Var {
        self.variables.push(Variable::default());
        self.variables.len() - 1
    }

    /// Brings variables into scope, together.
    pub fn bind<'a>(&mut self, names: impl IntoIterator<Item = &'a Datum>) -> Result<Vec<Var>> {
        let (first, mut seen) = (self.scope.len(), HashSet::new());
        for datum in names {
            let name = name(datum)?;
            if !seen.insert(name) {
                return Err(datum.error(format_args!("{name} is bound twice")));
            }
            self.scope.push(self.variables.len());
            self.visible.entry(name.clone()).or_default().push(self.variables.len());
            self.variables.push(Variable { name: name.clone(), ..Variable::default() });
        }
        Ok(self.scope[first..].to_vec())
    }

    pub fn scoped<T>(&mut self, expand: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.len();
        let result = expand(self);
        for var in self.scope.drain(outer..) {
            self.visible.get_mut(&self.variables[var].name).and_then(Vec::pop);
        }
        result
    }

    pub fn lookup(&self, name: &str) -> Option<Var> {
        self.visible.get(name)?.last().copied()
    }

    fn mention(&mut self, name: &str, line: u32) -> Option<Var> {
        let var = self.lookup(name)?;
        let variable = &mut self.variables[var];
        variable.uses += 1;
        variable.early = variable.early.or(variable.pending.then_some(line));
        Some(var)
    }

    /// The head and operands of a form whose head is a name that the program has not bound.
    pub fn keyword<'a>(&self, form: &'a Datum) -> Option<(&'a str, &'a [Datum])> {
        let (head, operands) = form.list()?.split_first()?;
        let name = head.symbol()?;
        (self.lookup(name).is_none() && !self.defined.contains(name)).then_some((name, operands))
    }

    pub fn exprs(&mut self, forms: &[Datum]) -> Result<Vec<Expr>> {
        forms.iter().map(|form| self.expr(form)).collect()
    }

    pub fn sequence(&mut self, forms: &[Datum]) -> Result<Expr> {
        Ok(Expr::block(self.exprs(forms)?.into_iter().map(|expr| (None, expr)).collect()))
    }

    pub fn expr(&mut self, form: &Datum) -> Result<Expr> {
        match &form.form {
            Form::Symbol(name) => Ok(self
                .mention(name, form.line)
                .map_or(Expr::Global(name.clone(), form.line), Expr::Local)),
            Form::List(..) => self.scoped(|this| this.compound(form)),
            constant => Ok(Expr::Constant(constant.clone())),
        }
    }

    fn compound(&mut self, form: &Datum) -> Result<Expr> {
        let Some([callee, arguments @ ..]) = form.list() else { return Err(malformed(form)) };
        let among = |list: &str, keyword| list.split(' ').any(|known| known == keyword);
        match self.keyword(form).unwrap_or_default() {
            ("quote", [datum]) => Ok(Expr::Constant(datum.form.clone())),
            ("quasiquote", [template]) => self.template(template, 1),
            ("if", [test, branches @ ..]) if matches!(branches.len(), 1 | 2) => {
                self.conditional(test, &branches[..1], &branches[1..])
            }
            ("when", [test, body @ ..]) => self.conditional(test, body, &[]),
            ("unless", [test, body @ ..]) => self.conditional(test, &[], body),
            ("cond", clauses) => self.clauses(form, None, clauses),
            ("case", [key, clauses @ ..]) => self.case(form, key, clauses),
            (keyword @ ("and" | "or"), tests) => {
                Ok(Expr::junction(keyword == "or", self.exprs(tests)?))
            }
            ("begin", body) => self.sequence(body),
            ("set!", [target, value]) => self.assignment(target, value),
            ("lambda", [formals, body @ ..]) => self.lambda(form, formals, body, None),
            ("let", [label, list, body @ ..]) if label.symbol().is_some() => {
                self.named_let(form, label, list, body)
            }
            (keyword @ ("let" | "let*" | "let-values" | "let*-values"), [list, body @ ..]) => {
                self.let_form(form, keyword, list, body)
            }
            ("letrec" | "letrec*", [list, body @ ..]) => self.letrec(form, list, body),
            ("do", [list, exit, commands @ ..]) => self.do_loop(form, list, exit, commands),
            ("import", _) => Ok(Expr::Unspecified),
            (keyword @ ("define" | "define-values" | "define-record-type"), _) => {
                Err(form.error(format_args!("{keyword} belongs at the top level or in a body")))
            }
            (keyword @ ("unquote" | "unquote-splicing"), _) => {
                Err(form.error(format_args!("{keyword} belongs in a quasiquoted list")))
            }
            (keyword, _) if KEYWORDS.iter().any(|known| known.0 == keyword) => Err(malformed(form)),
            (keyword, _) if among(MACRO_KEYWORDS, keyword) => {
                Err(form.error(format_args!("{keyword}: macros are not supported")))
            }
            (keyword, _) if among(UNSUPPORTED_KEYWORDS, keyword) => {
                Err(form.error(format_args!("{keyword} is not supported")))
            }
            _ => Ok(Expr::Call(Box::new(self.expr(callee)?), self.exprs(arguments)?, form.line)),
        }
    }

    fn assignment(&mut self, target: &Datum, value: &Datum) -> Result<Expr> {
        let (name, value) = (name(target)?, Box::new(self.expr(value)?));
        let Some(var) = self.mention(name, target.line) else {
            self.assigned.insert(name.clone());
            return Ok(Expr::SetGlobal(name.clone(), value, target.line));
        };
        self.variables[var].assigned = true;
        Ok(Expr::SetLocal(var, value))
    }
}
