use brickyard::{Gc, Trace};

#[derive(Trace)]
#[repr(C, packed)]
struct Packed<'gc>(u8, Gc<'gc, u64>);

fn main() {}
