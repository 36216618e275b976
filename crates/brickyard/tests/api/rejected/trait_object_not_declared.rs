use brickyard::{Gc, Trace};

trait Callable {}

#[derive(Trace)]
struct Function<'gc>(Gc<'gc, dyn Callable>);

fn main() {}
