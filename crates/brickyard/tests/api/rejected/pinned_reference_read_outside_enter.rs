fn misuse(mutator: &mut brickyard::Mutator) {
    let pin = mutator.enter(|cx| cx.pin(cx.alloc(cx.alloc(1_u64))));
    let _ = **pin;
}

fn main() {}
