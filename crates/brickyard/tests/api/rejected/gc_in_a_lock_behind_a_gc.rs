use brickyard::{Gc, Trace};
use std::sync::RwLock;

#[derive(Trace)]
enum Value<'gc> {
    List(Gc<'gc, RwLock<Vec<Value<'gc>>>>),
}

fn main() {}
