//! Loading a program and running it to its end.

use std::io::{Read, Write};
use std::sync::Arc;

use brickyard::{Collector, Mutator, Root, Value, ValueField, WeakSet};

use super::thread::spawn;
use crate::bytecode::{Code, Slot};
use crate::error::Result;
use crate::runtime::Runtime;
use crate::value::{Kind, Scheme, World};

pub fn run(
    collector: &Collector,
    code: Arc<Code>,
    input: Box<dyn Read + Send>,
    output: Box<dyn Write + Send>,
) -> Result<u8> {
    let mut mutator = collector.attach();
    let world = load(&mut mutator, &code)?;
    let main = code.procedures.last().expect("the program is a procedure").0;
    let main = mutator.enter_retrying(|cx| {
        Ok(cx.root_value(cx.try_alloc_headed(main, 0, |_| Value::NULL)?.into()))
    })?;
    drop(mutator);
    let runtime = Arc::new(Runtime::new(code, world, input, output));
    spawn(collector.clone(), &runtime, main, |_, runtime, _| runtime.end(Ok(0)))?;
    runtime.wait_for_end(collector)
}

/// Makes the slots, with an entry for each so that a long program holds up no collection.
fn load(mutator: &mut Mutator, code: &Code) -> Result<Root<World<'static>>> {
    let slots = mutator.alloc_zeroed::<ValueField>(code.slots.len())?;
    let world = mutator.enter_retrying(|cx| {
        Ok(cx.root(cx.try_alloc(World { slots: slots.get(cx), symbols: WeakSet::new() })?))
    })?;
    for (index, slot) in code.slots.iter().enumerate() {
        mutator.enter_retrying(|cx| {
            let value = match slot {
                Slot::Unbound => Value::UNBOUND,
                Slot::Builtin(index) => Value::pack(Kind::Builtin, (*index).into()),
                Slot::Constant(form) => world.get(cx).build(cx, form)?,
            };
            slots.get(cx)[index].set(cx, value);
            Ok(())
        })?;
    }
    Ok(world)
}
