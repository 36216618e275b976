use brickyard::{Gc, Trace};
use std::cell::RefCell;

#[derive(Trace)]
struct Variable<'gc>(RefCell<Gc<'gc, u64>>);

fn main() {}
