use brickyard::Trace;

#[derive(Trace)]
struct Mutable(#[trace(skip)] std::cell::Cell<u64>);

fn main() {}
