fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| _ = cx.alloc(std::sync::Arc::new(cx.alloc(1_u64))));
}

fn main() {}
