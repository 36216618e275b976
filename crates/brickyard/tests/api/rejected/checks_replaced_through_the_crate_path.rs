use brickyard::{Gc, Rootable};

mod look_alike {
    pub use brickyard::*;

    pub mod __private {
        pub fn skipped_field_must_be_static<T>(_: &T) {}
    }
}

#[derive(Rootable)]
#[trace(crate = look_alike)]
struct Hidden<'gc>(#[trace(skip)] Gc<'gc, u64>);

fn main() {}
