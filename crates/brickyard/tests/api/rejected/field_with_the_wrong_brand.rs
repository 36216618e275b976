use brickyard::{Field, Trace};

#[derive(Trace)]
struct Wrong<'gc>(Field<'gc, u64>, Field<'static, u64>);

fn main() {}
