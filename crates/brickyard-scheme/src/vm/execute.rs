//! The interpreter. It polls the collector at every call and at every jump backwards, so no program
//! can run for long without doing so.

use std::cmp::Ordering;
use std::convert::Infallible;
use std::ops::{Index, IndexMut};

use brickyard::{Gc, Value};

use super::stack::{Caller, Stack};
use crate::builtins::{BUILTINS, Call, Host, arithmetic, expect, pair, vector_item};
use crate::bytecode::{Label, Op, Register};
use crate::printer::brief;
use crate::trap::{Outcome, Trap};
use crate::value::{Cell, Closure, Kind, Pair, Scheme, cons, list};

/// What `apply` may spread, which also keeps it from following a circular list for ever.
const MAX_ARGUMENTS: usize = 1 << 22;

struct Registers<'a, 'gc>(&'a mut [Value<'gc>]);

impl<'gc> Index<Register> for Registers<'_, 'gc> {
    type Output = Value<'gc>;

    #[inline(always)]
    fn index(&self, register: Register) -> &Value<'gc> {
        &self.0[usize::from(register)]
    }
}

impl IndexMut<Register> for Registers<'_, '_> {
    #[inline(always)]
    fn index_mut(&mut self, register: Register) -> &mut Self::Output {
        &mut self.0[usize::from(register)]
    }
}

impl<'gc> Registers<'_, 'gc> {
    #[inline(always)]
    fn range(&self, window: Register, count: u16) -> &[Value<'gc>] {
        &self.0[window.into()..][..count.into()]
    }
}

impl<'gc> Stack<'gc> {
    /// Runs until a trap. With `ONCE`, it yields after one instruction.
    pub fn execute<const ONCE: bool>(&mut self, host: &Host<'_, 'gc>) -> Trap<'gc> {
        let highest_base = match self.open(host.cx, &host.runtime.code) {
            Ok(highest_base) => highest_base,
            Err(trap) => return trap,
        };
        // Locals, unlike fields, can stay in machine registers.
        let (mut pc, mut base) = (self.pc, self.base);
        let Err(trap) = self.interpret::<ONCE>(host, &mut pc, &mut base, highest_base);
        (self.pc, self.base) = (pc - usize::from(!matches!(trap, Trap::Yield)), base);
        trap
    }

    #[inline(always)]
    fn interpret<const ONCE: bool>(
        &mut self,
        host: &Host<'_, 'gc>,
        pc: &mut usize,
        base: &mut usize,
        highest_base: usize,
    ) -> Outcome<'gc, Infallible> {
        let (cx, code, slots) = (host.cx, &*host.runtime.code, Gc::as_ref(host.world.slots));
        let (ops, builtins) = (&code.ops[..], &BUILTINS[..]);
        let mut r = Registers(&mut self.values[*base..]);
        loop {
            let op = &ops[*pc];
            *pc += 1;
            let mut jump_if = |taken: bool, target: Label| {
                if taken {
                    // Keeps this a branch: a conditional move would stall the next dispatch.
                    std::hint::cold_path();
                    *pc = target as usize;
                }
            };
            match *op {
                Op::Move { to, from } => r[to] = r[from],
                Op::Integer { to, value } => r[to] = value.into(),
                Op::Unspecified { to } => r[to] = Value::UNSPECIFIED,
                Op::Load { to, slot } => r[to] = bound(slots[slot as usize].get())?,
                Op::Store { from, slot } => slots[slot as usize].set(cx, r[from]),
                Op::Captured { to, index } => {
                    r[to] = expect::<Closure>(r[0], "a closure")?.items[usize::from(index)];
                }
                Op::NewCell { to, from } => {
                    let content = from.map_or(Value::UNBOUND, |from| r[from]);
                    r[to] = cx.try_alloc(Cell::new(content))?.into();
                }
                Op::GetCell { to, cell } => {
                    r[to] = bound(expect::<Cell>(r[cell], "a cell")?.get())?
                }
                Op::SetCell { cell, from } => expect::<Cell>(r[cell], "a cell")?.set(cx, r[from]),
                Op::Closure { window, count, procedure } => {
                    let (head, captures) =
                        (code.procedures[procedure as usize].0, r.range(window, count));
                    r[window] = cx.try_alloc_headed(head, captures.len(), |i| captures[i])?.into();
                }

                Op::Car { to, pair: from } => r[to] = pair(r[from])?.car.get(),
                Op::Cdr { to, pair: from } => r[to] = pair(r[from])?.cdr.get(),
                Op::Cons { to, a, b } => r[to] = cons(cx, r[a], r[b])?,
                Op::Add { to, a, b } => r[to] = arithmetic::add(cx, r[a], r[b])?,
                Op::AddInteger { to, a, value } => r[to] = arithmetic::add(cx, r[a], value.into())?,
                Op::Subtract { to, a, b } => r[to] = arithmetic::subtract(cx, r[a], r[b])?,
                Op::Multiply { to, a, b } => r[to] = arithmetic::multiply(cx, r[a], r[b])?,
                Op::VectorRef { to, a, b } => r[to] = vector_item(r[a], r[b])?.get(),
                Op::Builtin { window, count, index } => {
                    let call = Call { host, cx, arguments: r.range(window, count) };
                    r[window] = (builtins[usize::from(index)].run)(&call)?;
                }

                Op::Jump { target } => *pc = target as usize,
                Op::Loop { target } => {
                    *pc = target as usize;
                    if cx.should_yield() {
                        return Err(Trap::Yield);
                    }
                }
                Op::IfTrue { a, when, target } => jump_if((r[a] != Value::FALSE) == when, target),
                Op::IfNull { a, when, target } => jump_if((r[a] == Value::NIL) == when, target),
                Op::IfPair { a, when, target } => {
                    jump_if(r[a].downcast::<Pair>().is_some() == when, target);
                }
                Op::IfSame { a, b, when, target } => jump_if((r[a] == r[b]) == when, target),
                Op::IfEqual { a, b, when, target } => {
                    jump_if(arithmetic::holds(r[a], r[b], Ordering::is_eq)? == when, target);
                }
                Op::IfLess { a, b, when, target } => {
                    jump_if(arithmetic::holds(r[a], r[b], Ordering::is_lt)? == when, target);
                }
                Op::IfAtMost { a, b, when, target } => {
                    jump_if(arithmetic::holds(r[a], r[b], Ordering::is_le)? == when, target);
                }

                Op::Call { window, count } => {
                    if let Some((entry, _)) = call(host, &mut r.0[window.into()..], count.into())? {
                        self.callers.push(Caller { resume: *pc as Label, size: window.into() });
                        (*pc, *base) = (entry, *base + usize::from(window));
                        if *base > highest_base || cx.should_yield() {
                            return Err(Trap::Yield);
                        }
                        r = Registers(&mut r.0[window.into()..]);
                    }
                }
                Op::TailCall { window, count } => {
                    let window = usize::from(window);
                    if let Some((entry, count)) = call(host, &mut r.0[window..], count.into())? {
                        // A loop: for so few values, `copy_within` costs more.
                        (0..=count).for_each(|i| r.0[i] = r.0[window + i]);
                        *pc = entry;
                        if cx.should_yield() {
                            return Err(Trap::Yield);
                        }
                    }
                }
                Op::Apply { window } => {
                    let mut frame = spread(r[window], r[window + 1])?;
                    let count = frame.len() - 2;
                    if let Some((entry, count)) = call(host, &mut frame, count)? {
                        r.0[..=count].copy_from_slice(&frame[..=count]);
                        *pc = entry;
                    } else {
                        r[window] = frame[0];
                    }
                    if cx.should_yield() {
                        return Err(Trap::Yield);
                    }
                }
                Op::Return { from } => {
                    r[0] = r[from];
                    let is_last = self.callers.is_empty();
                    if is_last {
                        *base += self.refill();
                    }
                    let caller = self.callers.pop().expect("a segment has a caller");
                    (*pc, *base) = (caller.resume as usize, *base - caller.size as usize);
                    if is_last {
                        return Err(Trap::Yield);
                    }
                    r = Registers(&mut self.values[*base..]);
                }
                Op::Halt => return Err(Trap::Halt),
            }
            if ONCE {
                return Err(Trap::Yield);
            }
        }
    }
}

#[inline(always)]
fn bound(value: Value<'_>) -> Outcome<'_> {
    if value == Value::UNBOUND { Err(Trap::Unbound) } else { Ok(value) }
}

/// Starts the call of `frame[0]` on the `count` values after it. For a closure, it returns the entry
/// and the number of parameters. A builtin is run, and its result replaces it.
#[inline(always)]
fn call<'gc>(
    host: &Host<'_, 'gc>,
    frame: &mut [Value<'gc>],
    count: usize,
) -> Outcome<'gc, Option<(usize, usize)>> {
    match frame[0].downcast::<Closure>().map(|closure| closure.head) {
        Some(head) if usize::from(head.required) == count && !head.has_rest => {
            Ok(Some((head.entry as usize, count)))
        }
        _ => call_slowly(host, frame, count),
    }
}

#[inline(never)]
fn call_slowly<'gc>(
    host: &Host<'_, 'gc>,
    frame: &mut [Value<'gc>],
    count: usize,
) -> Outcome<'gc, Option<(usize, usize)>> {
    let (cx, code, arguments) = (host.cx, &host.runtime.code, &frame[1..=count]);
    let (name, least, most) = if let Some(closure) = frame[0].downcast::<Closure>() {
        let (head, required) = (closure.head, usize::from(closure.head.required));
        if head.has_rest && count >= required {
            frame[required + 1] = list(cx, &arguments[required..], Value::NIL)?;
            return Ok(Some((head.entry as usize, required + 1)));
        }
        (code.name_of(head), required, if head.has_rest { usize::MAX } else { required })
    } else if let Some(index) = frame[0].unpack(Kind::Builtin) {
        let builtin = &BUILTINS[index as usize];
        if builtin.accepts(count) {
            frame[0] = (builtin.run)(&Call { host, cx, arguments })?;
            return Ok(None);
        }
        (builtin.name, builtin.least, builtin.most)
    } else {
        return Err(Trap::Raised(format!("not a procedure: {}", brief(code, frame[0]))));
    };
    let expected = match most {
        usize::MAX => format!("at least {least}"),
        _ if most == least => least.to_string(),
        _ => format!("{least} to {most}"),
    };
    Err(Trap::Raised(format!(
        "{name}: wrong number of arguments: expected {expected}, got {count}"
    )))
}

/// The callee, its arguments, and room for an empty list of further ones.
fn spread<'gc>(callee: Value<'gc>, arguments: Value<'gc>) -> Outcome<'gc, Vec<Value<'gc>>> {
    let (mut frame, mut rest) = (vec![callee], arguments);
    while rest != Value::NIL {
        let pair = rest.downcast::<Pair>().ok_or(Trap::Type("a list", arguments))?;
        if frame.len() > MAX_ARGUMENTS {
            return Err(Trap::Raised(format!("apply: more than {MAX_ARGUMENTS} arguments")));
        }
        frame.push(pair.car.get());
        rest = pair.cdr.get();
    }
    frame.push(Value::NIL);
    Ok(frame)
}
