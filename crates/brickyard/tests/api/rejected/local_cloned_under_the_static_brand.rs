use brickyard::{Gc, Local, Trace};

#[derive(Trace)]
struct Leaky<'gc>(Gc<'gc, u64>);

// It could put the reference in a static variable.
impl Clone for Leaky<'static> {
    fn clone(&self) -> Self {
        Self(self.0)
    }
}

fn leak<'s>(local: &Local<'s, Leaky<'static>>) -> Local<'s, Leaky<'static>> {
    Local::clone(local)
}

fn main() {}
