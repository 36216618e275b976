use brickyard::Mutator;

fn from_an_outer_entry(first: &mut Mutator, second: &mut Mutator) {
    first.enter(|cx| second.scope(|s| drop(s.hold(cx.alloc(1_u64)))));
}

fn from_an_inner_entry(first: &mut Mutator, second: &mut Mutator) {
    first.scope(|s| second.enter(|cx| drop(s.hold(cx.alloc(1_u64)))));
}

fn main() {}
