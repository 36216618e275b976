fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|_| mutator.enter(|_| ()));
}

fn main() {}
