use brickyard::{Cx, Gc, trait_object};

trait Anything {}
impl<T> Anything for T {}
trait_object!(Anything);

fn launder<'gc>(cx: Cx<'gc>) -> Gc<'gc, dyn Anything> {
    cx.alloc_dyn(cx.alloc(1_u64))
}

fn main() {}
