fn misuse(mutator: &mut brickyard::Mutator) {
    let local = 1_u64;
    mutator.enter(|cx| _ = cx.alloc(&local));
}

fn main() {}
