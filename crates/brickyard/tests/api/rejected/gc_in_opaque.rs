use brickyard::Opaque;

fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| _ = cx.alloc(Opaque(cx.alloc(1_u64))));
}

fn main() {}
