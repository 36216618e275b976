use brickyard::{Gc, Trace};

#[derive(Trace)]
enum List<'gc> {
    Items(Vec<Gc<'gc, u64>>),
}

fn main() {}
