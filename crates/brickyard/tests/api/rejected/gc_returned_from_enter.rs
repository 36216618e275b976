fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| cx.alloc(1_u64));
}

fn main() {}
