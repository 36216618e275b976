fn send(_: impl Send) {}

fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| send(cx));
}

fn main() {}
