fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| {
        cx.rooted(std::collections::HashMap::<u8, u8, _>::with_hasher(cx.alloc(1_u64)));
    });
}

fn main() {}
