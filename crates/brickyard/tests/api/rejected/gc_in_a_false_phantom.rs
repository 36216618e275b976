use brickyard::{Gc, Trace};

type PhantomData<T> = Option<T>;

#[derive(Trace)]
struct Hidden<'gc>(PhantomData<Gc<'gc, u64>>);

fn main() {}
