use brickyard::{Opaque, Root};

fn weaken(root: Root<Opaque<fn(&u8)>>) -> Root<Opaque<fn(&'static u8)>> {
    root
}

fn main() {}
