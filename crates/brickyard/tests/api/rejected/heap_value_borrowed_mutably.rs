fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| {
        let (old, mut new) = (cx.alloc(cx.alloc(1_u64)), cx.alloc(2_u64));
        std::mem::swap(&mut *old, &mut new);
    });
}

fn main() {}
