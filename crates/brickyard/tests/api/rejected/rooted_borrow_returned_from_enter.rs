fn misuse(mutator: &mut brickyard::Mutator) {
    let mut bytes = mutator.enter(|cx| cx.rooted(vec![1_u8]));
    let bytes = &mut bytes;
    mutator.enter(|cx| bytes.get_mut(cx).as_mut_slice());
}

fn main() {}
