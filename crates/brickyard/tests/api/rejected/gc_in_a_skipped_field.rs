use brickyard::{Gc, Trace};

#[derive(Trace)]
struct Hidden<'gc>(#[trace(skip)] Gc<'gc, u64>);

fn main() {}
