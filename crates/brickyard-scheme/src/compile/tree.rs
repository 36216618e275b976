//! What is left once the derived forms are expanded and the variables resolved.
//!
//! Sequences are vectors, never chains, so a tree is about as deep as its source.

use std::collections::HashSet;

use crate::datum::{Form, Name};
use crate::number::Number;

/// An index into [`Unit::variables`].
pub type Var = usize;

pub enum Expr {
    Unspecified,
    Constant(Form),
    Local(Var),
    /// With its line, as has a call.
    Global(Name, u32),
    /// A standard procedure, even if the program has redefined its name.
    Standard(&'static str),
    SetLocal(Var, Box<Expr>),
    SetGlobal(Name, Box<Expr>, u32),
    Cond(Vec<Clause>, Box<Expr>),
    /// `or` stops at an operand that is true, and `and` at one that is false.
    Junction {
        stop_at: bool,
        operands: Vec<Expr>,
        last: Box<Expr>,
    },
    /// Steps in order, each of which may initialise a variable, and a result.
    Block(Vec<Step>, Box<Expr>),
    Lambda(Box<Lambda>),
    Call(Box<Expr>, Vec<Expr>, u32),
    /// A procedure that only calls itself, in tail position, and so needs no closure.
    Loop(Box<Lambda>, Vec<Expr>),
}

pub type Step = (Option<Var>, Expr);

pub struct Clause {
    /// Receives the value of the test.
    pub var: Option<Var>,
    pub test: Expr,
    pub body: Expr,
}

pub struct Lambda {
    pub name: Option<Name>,
    /// The variable through which it refers to itself.
    pub itself: Option<Var>,
    pub parameters: Vec<Var>,
    pub has_rest: bool,
    pub body: Expr,
}

#[derive(Default)]
pub struct Variable {
    pub name: Name,
    pub uses: usize,
    pub assigned: bool,
    /// Expansion has not reached its definition yet.
    pub pending: bool,
    /// The first line that mentions it while pending. Its cell is then made at its block's start.
    pub early: Option<u32>,
}

impl Variable {
    pub fn needs_cell(&self) -> bool {
        self.assigned || self.early.is_some()
    }
}

/// The library, or the program.
pub struct Unit {
    pub body: Expr,
    pub variables: Vec<Variable>,
    pub defined: HashSet<Name>,
    pub assigned: HashSet<Name>,
}

impl Expr {
    pub fn integer(n: usize) -> Self {
        Self::Constant(Form::Number(Number::Exact(n as i64)))
    }

    pub fn standard(name: &'static str, arguments: impl Into<Vec<Self>>, line: u32) -> Self {
        Self::Call(Box::new(Self::Standard(name)), arguments.into(), line)
    }

    pub fn branch(test: Self, body: Self, otherwise: Self) -> Self {
        Self::Cond(vec![Clause { var: None, test, body }], Box::new(otherwise))
    }

    pub fn junction(stop_at: bool, mut operands: Vec<Self>) -> Self {
        let last = operands.pop().unwrap_or(Self::Constant(Form::Boolean(!stop_at)));
        Self::Junction { stop_at, operands, last: Box::new(last) }
    }

    /// The last step gives the result, unless it is a definition.
    pub fn block(mut steps: Vec<Step>) -> Self {
        let result =
            steps.pop_if(|(var, _)| var.is_none()).map_or(Self::Unspecified, |step| step.1);
        if steps.is_empty() { result } else { Self::Block(steps, Box::new(result)) }
    }

    /// How many calls of `var` with `count` arguments are in tail position.
    pub fn tail_calls(&self, var: Var, count: usize) -> usize {
        let within = |expr: &Self| expr.tail_calls(var, count);
        match self {
            Self::Call(callee, arguments, _) => {
                (matches!(**callee, Self::Local(v) if v == var) && arguments.len() == count).into()
            }
            Self::Cond(clauses, otherwise) => {
                clauses.iter().map(|clause| within(&clause.body)).sum::<usize>() + within(otherwise)
            }
            Self::Junction { last, .. } | Self::Block(_, last) => within(last),
            Self::Loop(lambda, _) => within(&lambda.body),
            _ => 0,
        }
    }
}
