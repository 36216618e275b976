use brickyard::{Rootable, Value};

#[derive(Rootable)]
struct Stack<'gc>(Vec<Value<'gc>>);

fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| _ = cx.alloc(Stack(Vec::new())));
}

fn main() {}
