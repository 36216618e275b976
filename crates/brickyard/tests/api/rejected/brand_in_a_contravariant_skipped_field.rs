use brickyard::Trace;

#[derive(Trace)]
struct Sink<'gc>(#[trace(skip)] fn(&'gc u64));

fn main() {}
