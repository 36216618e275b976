//! Trees to instructions: calls, and the standard procedures that have instructions of their own.

use super::generate::{Generator, To, small_integer};
use super::tree::{Expr, Var};
use crate::builtins::BUILTINS;
use crate::bytecode::{Label, Op, Register, Slot};
use crate::datum::Name;

/// The library procedures that call their argument in tail position. Calls of the others keep the
/// caller's frame, so that an error can name its line.
const TAIL_CALLERS: [&str; 2] = ["apply", "call-with-values"];

impl Generator<'_> {
    fn standard_name<'e>(&self, callee: &'e Expr) -> Option<&'e str> {
        match callee {
            Expr::Standard(name) => Some(name),
            Expr::Global(name, _) if self.is_standard(name) => Some(name),
            _ => None,
        }
    }

    /// Returns the register with the result, unless the call is the next round of a loop.
    pub fn call(
        &mut self,
        callee: &Expr,
        arguments: &[Expr],
        to: Register,
        is_tail: bool,
    ) -> Option<Register> {
        if let Expr::Local(var) = callee
            && let Some((start, parameters)) = self.frame.loops.get(var).cloned()
        {
            self.repeat(start, &parameters, arguments);
            return None;
        }
        let (line, name) = (self.line, self.standard_name(callee));
        let (window, count) = (self.frame.top, arguments.len() as u16);
        let (op, result) = if let Some(op) = name.and_then(|n| self.instruction(n, arguments, to)) {
            (op, to)
        } else {
            let builtin = name.and_then(|name| self.builtin(name, arguments.len()));
            let is_direct = builtin.is_some() || name == Some("%apply");
            for operand in (!is_direct).then_some(callee).into_iter().chain(arguments) {
                self.push(operand);
            }
            let keeps_frame = !self.in_library && name.is_some_and(|n| !TAIL_CALLERS.contains(&n));
            let op = match builtin {
                Some(index) => Op::Builtin { window, count, index },
                None if is_direct => Op::Apply { window },
                None if is_tail && !keeps_frame => Op::TailCall { window, count },
                None => Op::Call { window, count },
            };
            (op, window)
        };
        self.line = line;
        // A private builtin fails in the name of the procedure that wraps it.
        let is_private = name.is_some_and(|name| name.starts_with('%'));
        self.emit_named(
            op,
            if is_private { self.frame.name.clone() } else { name.map(Name::from) },
        );
        Some(result)
    }

    fn builtin(&self, name: &str, count: usize) -> Option<u16> {
        match self.code.slots[self.standard[name] as usize] {
            Slot::Builtin(index) if BUILTINS[usize::from(index)].accepts(count) => Some(index),
            _ => None,
        }
    }

    /// Evaluates the operands of the instruction that does the work of `name`, if there is one.
    fn instruction(&mut self, name: &str, arguments: &[Expr], to: Register) -> Option<Op> {
        let is_path = |path: &&str| !path.is_empty() && path.chars().all(|c| c == 'a' || c == 'd');
        let path = name.strip_prefix('c').and_then(|name| name.strip_suffix('r')).filter(is_path);
        let step = |letter, to, pair| match letter {
            b'a' => Op::Car { to, pair },
            _ => Op::Cdr { to, pair },
        };
        if let (Some([last, inner @ ..]), [pair]) = (path.map(str::as_bytes), arguments) {
            let mut pair = self.operand(pair);
            for &letter in inner.iter().rev() {
                self.emit_named(step(letter, self.frame.top, pair), Some(name.into()));
                pair = self.frame.top;
            }
            return Some(step(*last, to, pair));
        }
        let [a, b] = arguments else { return None };
        let addend = match name {
            "+" => small_integer(b),
            "-" => small_integer(b).and_then(i32::checked_neg),
            _ => None,
        };
        // Subtracting 0 and adding it differ for a negative zero.
        if let Some(value) = addend.filter(|&value| value != 0) {
            return Some(Op::AddInteger { to, a: self.operand(a), value });
        }
        Some(match name {
            "+" => Op::Add { to, a: self.operand(a), b: self.operand(b) },
            "-" => Op::Subtract { to, a: self.operand(a), b: self.operand(b) },
            "*" => Op::Multiply { to, a: self.operand(a), b: self.operand(b) },
            "cons" => Op::Cons { to, a: self.operand(a), b: self.operand(b) },
            "vector-ref" => Op::VectorRef { to, a: self.operand(a), b: self.operand(b) },
            _ => return None,
        })
    }

    /// Gives a loop's parameters their next values, and jumps back.
    fn repeat(&mut self, start: Label, parameters: &[Var], arguments: &[Expr]) {
        let mut changes = Vec::new();
        for (&var, argument) in parameters.iter().zip(arguments) {
            let is_same = matches!(argument, Expr::Local(same) if *same == var);
            if !is_same || self.unit.variables[var].needs_cell() {
                changes.push((self.frame.registers[&var], argument));
            }
        }
        if let Some((register, last)) = changes.pop() {
            let moves: Vec<_> = changes.iter().map(|&(to, value)| (self.push(value), to)).collect();
            self.expr(last, To::Register(register));
            moves.into_iter().for_each(|(from, to)| self.emit(Op::Move { to, from }));
        }
        self.emit(Op::Loop { target: start });
    }

    /// Returns jumps that are taken if the truth of `test` is `when`. Otherwise it falls through.
    pub fn branch(&mut self, test: &Expr, when: bool) -> Vec<Label> {
        let (name, arguments, line) = match test {
            Expr::Junction { stop_at, operands, last } => {
                let mut early: Vec<_> =
                    operands.iter().flat_map(|o| self.branch(o, *stop_at)).collect();
                let late = self.branch(last, when);
                if *stop_at != when {
                    self.land(early.drain(..));
                }
                return [early, late].concat();
            }
            Expr::Call(callee, list, line) => (self.standard_name(callee), &list[..], *line),
            _ => (None, &[][..], self.line),
        };
        let (top, target) = (self.frame.top, 0);
        let op = match (name.unwrap_or_default(), arguments) {
            ("not", [test]) => return self.branch(test, !when),
            ("null?", [a]) => Op::IfNull { a: self.operand(a), when, target },
            ("pair?", [a]) => Op::IfPair { a: self.operand(a), when, target },
            ("zero?", [a]) => {
                Op::IfEqual { a: self.operand(a), b: self.push(&Expr::integer(0)), when, target }
            }
            (name @ ("eq?" | "=" | "<" | ">" | "<=" | ">="), [a, b]) => {
                let (a, b) = (self.operand(a), self.operand(b));
                match name {
                    "eq?" => Op::IfSame { a, b, when, target },
                    "=" => Op::IfEqual { a, b, when, target },
                    "<" => Op::IfLess { a, b, when, target },
                    ">" => Op::IfLess { a: b, b: a, when, target },
                    "<=" => Op::IfAtMost { a, b, when, target },
                    _ => Op::IfAtMost { a: b, b: a, when, target },
                }
            }
            _ => Op::IfTrue { a: self.operand(test), when, target },
        };
        self.line = line;
        self.emit_named(op, name.map(Name::from));
        self.frame.top = top;
        vec![self.here() - 1]
    }
}
