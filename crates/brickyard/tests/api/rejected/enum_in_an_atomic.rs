use brickyard::{Atomic, Gc, Trace};

#[derive(Clone, Copy, Trace)]
enum Value<'gc> {
    Number(f64),
    Text(Gc<'gc, str>),
}

fn variable<'gc>(value: Value<'gc>) -> Atomic<'gc, Value<'gc>> {
    Atomic::new(value)
}

fn main() {}
