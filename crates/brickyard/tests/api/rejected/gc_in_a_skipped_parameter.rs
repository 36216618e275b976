use brickyard::Trace;

#[derive(Trace)]
struct Hidden<T>(#[trace(skip)] T);

fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| _ = cx.alloc(Hidden(cx.alloc(1_u64))));
}

fn main() {}
