use brickyard::Gc;

fn shorten<'long: 'short, 'short>(gc: Gc<'long, u64>) -> Gc<'short, u64> {
    gc
}

fn main() {}
