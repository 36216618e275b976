fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| _ = cx.alloc(std::sync::Mutex::new(cx.alloc(1_u64))));
}

fn main() {}
