use brickyard::Trace;

#[derive(Trace)]
struct Borrow<'gc>(&'gc u64);

fn main() {}
