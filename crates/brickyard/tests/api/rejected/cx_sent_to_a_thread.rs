fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| {
        std::thread::scope(|scope| _ = scope.spawn(move || _ = cx.alloc(1_u64)));
    });
}

fn main() {}
