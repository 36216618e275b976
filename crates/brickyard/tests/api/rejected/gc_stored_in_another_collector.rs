use brickyard::Field;

fn misuse(mutator: &mut brickyard::Mutator) {
    let mut other = brickyard::Collector::builder().build().unwrap().attach();
    mutator.enter(|cx| {
        let holder = cx.alloc(Field::empty());
        other.enter(|other| holder.set(other, Some(other.alloc(1_u64))));
    });
}

fn main() {}
