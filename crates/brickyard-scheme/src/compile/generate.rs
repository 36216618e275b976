//! Trees to instructions: variables, blocks, branches and procedures.
//!
//! Registers are handed out like a stack. An expression may use any register from `top` up, and
//! writes to its destination last, so the destination may be `top` or one of its own operands.

use std::collections::HashMap;
use std::mem;

use super::tree::{Clause, Expr, Lambda, Step, Unit, Var};
use crate::builtins::BUILTINS;
use crate::bytecode::{Code, Label, Op, Procedure, Register, START, Site, Slot};
use crate::datum::{Form, Name};
use crate::error::{Error, Result};
use crate::number::Number;

/// Where a value goes.
#[derive(Clone, Copy, PartialEq)]
pub enum To {
    Register(Register),
    Caller,
}

/// The procedure being generated.
#[derive(Default)]
pub struct Frame {
    pub name: Option<Name>,
    pub top: Register,
    pub registers: HashMap<Var, Register>,
    /// Each loop's start, and its parameters.
    pub loops: HashMap<Var, (Label, Vec<Var>)>,
    captured: Vec<Var>,
}

pub struct Generator<'a> {
    pub code: Code,
    pub unit: &'a Unit,
    pub frame: Frame,
    pub line: u32,
    pub in_library: bool,
    /// The slots of the builtins and the library, which the program cannot change.
    pub standard: HashMap<Name, u32>,
    globals: HashMap<Name, u32>,
    /// Where a procedure first had more registers than an instruction can name.
    overflow: Option<u32>,
}

/// One procedure that runs the library's definitions and then the program.
pub fn generate<'a>(library: &'a Unit, program: &'a Unit) -> Result<Code> {
    let mut this = Generator {
        code: Code { builtin_names: BUILTINS.iter().map(|b| b.name).collect(), ..Code::default() },
        unit: library,
        frame: Frame { top: 1, ..Frame::default() },
        line: 0,
        in_library: true,
        standard: HashMap::new(),
        globals: HashMap::new(),
        overflow: None,
    };
    START.into_iter().for_each(|op| this.emit(op));
    let builtins = (0..).zip(BUILTINS.iter()).map(|(i, b)| (b.name.into(), Slot::Builtin(i)));
    for (name, content) in
        builtins.chain(library.defined.iter().map(|n| (n.clone(), Slot::Unbound)))
    {
        let slot = this.slot(content);
        this.standard.insert(name, slot);
    }
    let main = Procedure { entry: this.here(), required: 0, has_rest: false };
    this.expr(&library.body, To::Register(1));

    (this.unit, this.in_library, this.line) = (program, false, 1);
    // A standard name that the program changes starts out with its standard value.
    for name in program.defined.union(&program.assigned) {
        if let Some(&slot) = this.standard.get(name) {
            this.emit(Op::Load { to: 1, slot });
            let slot = this.global(name);
            this.emit(Op::Store { from: 1, slot });
        }
    }
    this.expr(&program.body, To::Caller);
    this.code.procedures.push((main, None));
    match this.overflow {
        Some(line) => Err(Error::new("too many arguments or variables").on_line(line)),
        None => Ok(this.code),
    }
}

impl Generator<'_> {
    pub fn here(&self) -> Label {
        self.code.ops.len() as Label
    }

    pub fn emit(&mut self, op: Op) {
        self.emit_named(op, None);
    }

    pub fn emit_named(&mut self, op: Op, name: Option<Name>) {
        let (line, top) = (if self.in_library { 0 } else { self.line }, self.frame.top.into());
        self.code.ops.push(op);
        self.code.sites.push(Site { line, name, top });
        self.code.largest_frame = self.code.largest_frame.max(top + 1);
    }

    fn jump(&mut self) -> Label {
        self.emit(Op::Jump { target: 0 });
        self.here() - 1
    }

    /// Points these jumps at the next instruction.
    pub fn land(&mut self, jumps: impl IntoIterator<Item = Label>) {
        for jump in jumps {
            *self.code.ops[jump as usize].target_mut().expect("it is a jump") = self.here();
        }
    }

    fn slot(&mut self, content: Slot) -> u32 {
        self.code.slots.push(content);
        self.code.slots.len() as u32 - 1
    }

    /// Whether a global is sure to have its standard value. Names with `%` are the library's own.
    pub fn is_standard(&self, name: &str) -> bool {
        let changed = self.unit.defined.contains(name) || self.unit.assigned.contains(name);
        self.standard.contains_key(name) && (self.in_library || !changed && !name.starts_with('%'))
    }

    fn global(&mut self, name: &Name) -> u32 {
        if self.is_standard(name) {
            return self.standard[name];
        }
        if !self.globals.contains_key(name) {
            let slot = self.slot(Slot::Unbound);
            self.globals.insert(name.clone(), slot);
        }
        self.globals[name]
    }

    pub fn allocate(&mut self) -> Register {
        let register = self.frame.top;
        if register == Register::MAX - 1 {
            self.overflow.get_or_insert(self.line);
        } else {
            self.frame.top += 1;
        }
        register
    }

    /// Evaluates into a new register.
    pub fn push(&mut self, expr: &Expr) -> Register {
        self.expr(expr, To::Register(self.frame.top));
        self.allocate()
    }

    /// Evaluates into any register.
    pub fn operand(&mut self, expr: &Expr) -> Register {
        match expr {
            Expr::Local(var) if !self.unit.variables[*var].needs_cell() => self.holder(*var),
            _ => self.push(expr),
        }
    }

    /// The register with the variable or, if it has one, its cell.
    fn holder(&mut self, var: Var) -> Register {
        self.frame.registers.get(&var).copied().unwrap_or_else(|| {
            self.fetch(var, self.frame.top);
            self.allocate()
        })
    }

    fn fetch(&mut self, var: Var, to: Register) {
        if let Some(&from) = self.frame.registers.get(&var) {
            return self.deliver(from, To::Register(to));
        }
        let captured = &mut self.frame.captured;
        let index = captured.iter().position(|&known| known == var).unwrap_or_else(|| {
            captured.push(var);
            captured.len() - 1
        });
        self.emit(Op::Captured { to, index: index as u16 });
    }

    /// Makes `register`, which holds the initial value, the home of `var`.
    fn bind(&mut self, var: Var, register: Register) {
        self.frame.registers.insert(var, register);
        if self.unit.variables[var].needs_cell() {
            self.emit(Op::NewCell { to: register, from: Some(register) });
        }
    }

    pub fn deliver(&mut self, from: Register, destination: To) {
        match destination {
            To::Register(to) if to == from => {}
            To::Register(to) => self.emit(Op::Move { to, from }),
            To::Caller => self.emit(Op::Return { from }),
        }
    }

    pub fn expr(&mut self, expr: &Expr, destination: To) {
        let top = self.frame.top;
        let to = if let To::Register(to) = destination { to } else { top };
        if let Some(from) = self.compute(expr, to, destination) {
            self.deliver(from, destination);
        }
        self.frame.top = top;
    }

    /// Returns the register with the value, `to` if possible, unless the value has been delivered.
    fn compute(&mut self, expr: &Expr, to: Register, destination: To) -> Option<Register> {
        match expr {
            Expr::Unspecified => self.emit(Op::Unspecified { to }),
            Expr::Constant(form) => {
                let op = match small_integer(expr) {
                    Some(value) => Op::Integer { to, value },
                    None => Op::Load { to, slot: self.slot(Slot::Constant(form.clone())) },
                };
                self.emit(op);
            }
            Expr::Local(var) if self.unit.variables[*var].needs_cell() => {
                let (cell, name) = (self.holder(*var), self.unit.variables[*var].name.clone());
                self.line = self.unit.variables[*var].early.unwrap_or(self.line);
                self.emit_named(Op::GetCell { to, cell }, Some(name));
            }
            Expr::Local(var) => match self.frame.registers.get(var) {
                Some(&register) => return Some(register),
                None => self.fetch(*var, to),
            },
            Expr::Global(name, line) => self.load(name, to, *line),
            Expr::Standard(name) => self.emit(Op::Load { to, slot: self.standard[*name] }),
            Expr::SetLocal(..) | Expr::SetGlobal(..) => {
                self.effect(expr);
                self.emit(Op::Unspecified { to });
            }
            Expr::Lambda(lambda) => return Some(self.closure(lambda)),
            Expr::Call(callee, arguments, line) => {
                self.line = *line;
                return self.call(callee, arguments, to, destination == To::Caller);
            }
            Expr::Junction { stop_at, operands, last } => {
                let (a, mut exits) = (self.frame.top, Vec::new());
                for operand in operands {
                    self.expr(operand, To::Register(a));
                    exits.push(self.here());
                    self.emit(Op::IfTrue { a, when: *stop_at, target: 0 });
                }
                self.expr(
                    last,
                    if destination == To::Caller { destination } else { To::Register(a) },
                );
                self.land(exits);
                return Some(a);
            }
            Expr::Cond(clauses, otherwise) => return self.cond(clauses, otherwise, destination),
            Expr::Block(steps, result) => {
                self.steps(steps);
                return self.compute(result, to, destination);
            }
            Expr::Loop(lambda, inits) => {
                let registers: Vec<_> = inits.iter().map(|init| self.push(init)).collect();
                let start = (self.here(), lambda.parameters.clone());
                self.frame.loops.extend(lambda.itself.map(|var| (var, start)));
                lambda.parameters.iter().zip(registers).for_each(|(&var, at)| self.bind(var, at));
                return self.compute(&lambda.body, to, destination);
            }
        }
        Some(to)
    }

    fn load(&mut self, name: &Name, to: Register, line: u32) {
        self.line = line;
        let slot = self.global(name);
        self.emit_named(Op::Load { to, slot }, Some(name.clone()));
    }

    fn effect(&mut self, expr: &Expr) {
        let top = self.frame.top;
        match expr {
            Expr::Unspecified => {}
            Expr::SetLocal(var, value) => self.set_cell(*var, value),
            Expr::SetGlobal(name, value, line) => {
                if !self.unit.defined.contains(name) {
                    // Only to fail if the variable is unbound.
                    self.load(name, top, *line);
                }
                let (from, slot) = (self.operand(value), self.global(name));
                self.emit(Op::Store { from, slot });
            }
            _ => self.expr(expr, To::Register(top)),
        }
        self.frame.top = top;
    }

    fn set_cell(&mut self, var: Var, value: &Expr) {
        let top = self.frame.top;
        let (from, cell) = (self.operand(value), self.holder(var));
        self.emit(Op::SetCell { cell, from });
        self.frame.top = top;
    }

    fn steps(&mut self, steps: &[Step]) {
        let variables = &self.unit.variables;
        // A procedure that is assigned to cannot count on being the value of its own name.
        let is_early = |var: Var, init: &Expr| {
            let names_itself = matches!(init, Expr::Lambda(lambda) if lambda.itself == Some(var));
            variables[var].early.is_some() || variables[var].assigned && names_itself
        };
        for (var, init) in steps {
            if let Some(var) = var.filter(|&var| is_early(var, init)) {
                self.emit(Op::NewCell { to: self.frame.top, from: None });
                let cell = self.allocate();
                self.frame.registers.insert(var, cell);
            }
        }
        for (var, init) in steps {
            match *var {
                None => self.effect(init),
                Some(var) if is_early(var, init) => self.set_cell(var, init),
                Some(var) => {
                    let register = self.push(init);
                    self.bind(var, register);
                }
            }
        }
    }

    fn cond(&mut self, clauses: &[Clause], otherwise: &Expr, destination: To) -> Option<Register> {
        let (top, mut exits) = (self.frame.top, Vec::new());
        for Clause { var, test, body } in clauses {
            let skips = if let Some(var) = *var {
                let register = self.push(test);
                self.bind(var, register);
                self.branch(&Expr::Local(var), false)
            } else {
                self.branch(test, false)
            };
            self.expr(body, destination);
            self.frame.top = top;
            exits.extend((destination != To::Caller).then(|| self.jump()));
            self.land(skips);
        }
        self.expr(otherwise, destination);
        self.land(exits);
        None
    }

    /// The procedure's code lies where it is written, behind a jump.
    fn closure(&mut self, lambda: &Lambda) -> Register {
        let skip = self.jump();
        let inner = Frame { name: lambda.name.clone(), top: 1, ..Frame::default() };
        let (outer, entry) = (mem::replace(&mut self.frame, inner), self.here());
        let itself = lambda.itself.filter(|&var| !self.unit.variables[var].needs_cell());
        self.frame.registers.extend(itself.map(|var| (var, 0)));
        let registers: Vec<_> = lambda.parameters.iter().map(|_| self.allocate()).collect();
        lambda.parameters.iter().zip(registers).for_each(|(&var, at)| self.bind(var, at));
        self.expr(&lambda.body, To::Caller);
        let captured = mem::replace(&mut self.frame, outer).captured;
        self.land([skip]);

        let (window, procedure) = (self.frame.top, self.code.procedures.len() as u32);
        let required = (lambda.parameters.len() - usize::from(lambda.has_rest)) as u16;
        let head = Procedure { entry, required, has_rest: lambda.has_rest };
        self.code.procedures.push((head, lambda.name.clone()));
        for &var in &captured {
            self.fetch(var, self.frame.top);
            self.allocate();
        }
        self.emit(Op::Closure { window, count: captured.len() as u16, procedure });
        window
    }
}

pub fn small_integer(expr: &Expr) -> Option<i32> {
    match expr {
        Expr::Constant(Form::Number(Number::Exact(n))) => i32::try_from(*n).ok(),
        _ => None,
    }
}
