//! A Scheme thread: an operating-system thread that enters the heap, runs until a trap, and leaves.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use brickyard::__private::ThreadBuilder;
use brickyard::{Collector, Cx, Mutator, OutOfMemory, Rooted, Value, ValueRoot};

use super::stack::Stack;
use crate::builtins::{BUILTINS, Host, is_unsupported};
use crate::bytecode::{Code, Op};
use crate::error::{Error, Result};
use crate::printer::brief;
use crate::reader::NATIVE_STACK;
use crate::runtime::Runtime;
use crate::trap::{Errand, Spawn, Trap};
use crate::value::{Kind, Scheme};

/// An error from this deep also gives the depth, since recursion is its likely cause.
const NOTABLE_DEPTH: usize = 10_000;

/// A [`Trap`] with no references left in it, so that it can leave the heap.
enum Exit {
    Yield,
    Halt(ValueRoot),
    Outside(Errand),
    Error(Error),
}

type Attempt = std::result::Result<Exit, OutOfMemory>;

/// Calls `thunk` on a new thread, and then `finish` there with the result. An error ends the program.
pub fn spawn(
    collector: Collector,
    runtime: &Arc<Runtime>,
    thunk: ValueRoot,
    finish: impl FnOnce(&mut Mutator, &Runtime, ValueRoot) + Send + 'static,
) -> Result<()> {
    let membership = runtime.admit();
    let builder = ThreadBuilder::new(&membership.role()).stack_size(NATIVE_STACK);
    let body = move || {
        let runtime = membership.runtime();
        let work = AssertUnwindSafe(|| {
            let mut mutator = { collector }.attach();
            let result = call(&mut mutator, runtime, thunk)?;
            finish(&mut mutator, runtime, result);
            Ok(())
        });
        let panicked = |_| Err(Error::new("the interpreter panicked"));
        if let Err(error) = panic::catch_unwind(work).unwrap_or_else(panicked) {
            runtime.end(Err(error));
        }
    };
    builder.spawn(body).map(drop).map_err(Error::no_thread)
}

fn call(mutator: &mut Mutator, runtime: &Arc<Runtime>, thunk: ValueRoot) -> Result<ValueRoot> {
    let mut stack: Rooted<Stack> = mutator.enter(|cx| {
        let mut stack = Stack::default();
        stack.values.push({ thunk }.get(cx));
        cx.rooted(stack)
    });
    let error = loop {
        let exit = mutator
            .enter(|cx| resume::<false>(cx, stack.get_mut(cx), runtime))
            .or_else(|_| retry(mutator, &mut stack, runtime));
        match exit {
            Ok(Exit::Yield) => {}
            Ok(Exit::Halt(result)) => return Ok(result),
            Ok(Exit::Outside(errand)) => match errand(mutator, runtime) {
                Ok(result) => mutator.enter(|cx| {
                    let stack = stack.get_mut(cx);
                    stack.values.push(result.map_or(Value::UNSPECIFIED, |result| result.get(cx)));
                    stack.pc += 1;
                }),
                Err(error) => break error,
            },
            Ok(Exit::Error(error)) => break error,
            Err(out_of_memory) => break out_of_memory.into(),
        }
    };
    Err(mutator.enter(|cx| locate(error, stack.get(cx), &runtime.code)))
}

/// Runs only the instruction that failed to allocate, so that to fail again is to have made no progress.
fn retry(mutator: &mut Mutator, stack: &mut Rooted<Stack<'static>>, runtime: &Runtime) -> Attempt {
    mutator.enter_retrying(|cx| resume::<true>(cx, stack.get_mut(cx), runtime))
}

fn resume<'gc, const ONCE: bool>(
    cx: Cx<'gc>,
    stack: &mut Stack<'gc>,
    runtime: &Runtime,
) -> Attempt {
    // Asked inside the heap, so that the pause that follows the end cannot slip by in between.
    if let Err(ended) = runtime.check_running() {
        return Ok(Exit::Error(ended));
    }
    let code = &runtime.code;
    let trap = stack.execute::<ONCE>(&Host { cx, world: &runtime.world.get(cx), runtime });
    stack.close(code);
    let message = match trap {
        Trap::Yield => return Ok(Exit::Yield),
        Trap::Halt => return Ok(Exit::Halt(cx.root_value(stack.values[0]))),
        Trap::OutOfMemory => return Err(OutOfMemory),
        Trap::Outside(errand) => return Ok(go_outside(stack, code, errand)),
        Trap::Spawn(request) => return Ok(go_outside(stack, code, spawning(*request))),
        Trap::Unbound => match code.sites[stack.pc].name.as_deref().unwrap_or_default() {
            name if matches!(code.ops[stack.pc], Op::GetCell { .. }) => {
                format!("{name} is used before its definition")
            }
            name if is_unsupported(name) => format!("{name} is not supported"),
            name => format!("unbound variable: {name}"),
        },
        Trap::Type(expected, value) => {
            format!("{}: expected {expected}, got {}", culprit(stack, code), brief(code, value))
        }
        Trap::Failed(problem) => format!("{}: {problem}", culprit(stack, code)),
        Trap::Raised(message) => message,
    };
    Ok(Exit::Error(Error::new(message)))
}

fn go_outside(stack: &mut Stack, code: &Code, errand: Errand) -> Exit {
    // The arguments are dead, and the result will take their place.
    let window = code.ops[stack.pc].window().expect("only a call has an errand");
    stack.values.truncate(stack.base + window);
    Exit::Outside(errand)
}

fn spawning(Spawn { thunk, finish, result }: Spawn) -> Errand {
    Box::new(move |mutator, runtime| {
        spawn(mutator.collector(), runtime, thunk, finish).map(|()| Some(result))
    })
}

/// The standard procedure that has failed, by the name under which the program knows it.
fn culprit<'a>(stack: &Stack, code: &'a Code) -> &'a str {
    let op = code.ops[stack.pc];
    let window = op.window().filter(|_| !matches!(op, Op::Builtin { .. }));
    if let Some(index) = window.and_then(|w| stack.values[stack.base + w].unpack(Kind::Builtin)) {
        return BUILTINS[index as usize].name;
    }
    let in_program = stack.trail().map(|pc| &code.sites[pc]).find(|site| site.line > 0);
    let name = in_program.and_then(|site| site.name.as_deref());
    name.or(code.sites[stack.pc].name.as_deref()).unwrap_or("error")
}

fn locate(error: Error, stack: &Stack, code: &Code) -> Error {
    let line = stack.trail().map(|pc| code.sites[pc].line).find(|&line| line > 0);
    let error = error.in_file(&code.file).on_line(line.unwrap_or(0));
    match stack.depth() {
        ..NOTABLE_DEPTH => error,
        depth => error.with_note(format_args!("{depth} calls deep")),
    }
}
