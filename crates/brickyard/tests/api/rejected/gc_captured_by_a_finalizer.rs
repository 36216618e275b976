fn misuse(mutator: &mut brickyard::Mutator) {
    mutator.enter(|cx| {
        let number = cx.alloc(1_u64);
        cx.add_finalizer(number, move |_, _| println!("{}", *number));
    });
}

fn main() {}
