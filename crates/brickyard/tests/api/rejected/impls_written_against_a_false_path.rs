mod look_alike {
    pub use brickyard::{Rootable, Tracer};

    pub mod __private {
        pub trait NoDropBecauseItCouldReadAGc {}
        pub fn skipped_field_must_be_static<T>(_: *const T) {}
    }
}

struct Hidden<'gc>(brickyard::Gc<'gc, u64>);

brickyard::__private::write_impls! {
    look_alike; Rootable struct Hidden<'gc>(#[trace(skip)] brickyard::Gc<'gc, u64>);
}

fn main() {}
