trait Callable<'gc> {}
brickyard::trait_object!(Callable<'gc>);

fn main() {}
