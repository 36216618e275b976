use brickyard::{Gc, Trace};

struct PhantomData<'gc>(Gc<'gc, u64>);

// There must be no safe trait by which a type can pass the derive's checks.
impl brickyard::__private::Phantom for PhantomData<'_> {}

#[derive(Trace)]
struct Hidden<'gc>(PhantomData<'gc>);

fn main() {}
