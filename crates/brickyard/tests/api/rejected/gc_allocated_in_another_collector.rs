fn misuse(mutator: &mut brickyard::Mutator) {
    let mut other = brickyard::Collector::builder().build().unwrap().attach();
    mutator.enter(|cx| {
        let number = cx.alloc(1_u64);
        other.enter(|other| _ = other.alloc((number, 2)));
    });
}

fn main() {}
