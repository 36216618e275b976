fn misuse(mutator: &mut brickyard::Mutator) {
    let mut outside = None;
    mutator.enter(|cx| outside = Some(cx.alloc(1_u64)));
}

fn main() {}
