use brickyard::Gc;

fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| Gc::as_ref(cx.alloc(1_u64)));
}

fn main() {}
