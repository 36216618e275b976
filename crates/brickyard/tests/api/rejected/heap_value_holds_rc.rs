use brickyard::Trace;

#[derive(Trace)]
struct Shared(#[trace(skip)] std::rc::Rc<u64>);

fn main() {}
