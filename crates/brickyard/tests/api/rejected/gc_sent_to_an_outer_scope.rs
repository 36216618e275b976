fn misuse(mutator: &mut brickyard::Mutator) {
    std::thread::scope(|scope| {
        mutator.enter(|cx| {
            let number = cx.alloc(1_u64);
            scope.spawn(move || *number);
        });
    });
}

fn main() {}
