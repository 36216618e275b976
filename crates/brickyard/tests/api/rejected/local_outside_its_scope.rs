use brickyard::{Local, Mutator, Scope};

fn returned(mutator: &mut Mutator) {
    mutator.scope(|s| s.hold(1_u64));
}

fn read_in_another<'s>(s: &mut Scope<'s>, local: Local<'s, u64>, other: &mut Mutator) {
    s.outside(|| other.scope(|inner| local.get(inner)));
}

fn main() {}
