use brickyard::{Gc, Trace};

#[derive(Trace)]
struct Reader<'gc>(Gc<'gc, u64>);

impl Drop for Reader<'_> {
    fn drop(&mut self) {}
}

fn main() {}
