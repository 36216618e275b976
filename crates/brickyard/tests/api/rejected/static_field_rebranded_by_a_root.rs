use brickyard::{Field, Trace};

#[derive(Trace)]
struct Hidden<T>(#[trace(skip)] T);

fn misuse(mutator: &mut brickyard::Mutator) {
    let root = mutator.enter(|cx| cx.root(cx.alloc(Hidden(Field::<'static, u64>::empty()))));
    mutator.enter(|cx| root.get(cx).0.set(cx, Some(cx.alloc(1))));
}

fn main() {}
