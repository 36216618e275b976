use brickyard::{Opaque, Rootable};

struct Skipped<'gc>(fn(&'gc u8));

brickyard::__derive! { Trace struct Skipped<'gc>(#[trace(skip)] fn(&'static u8)); }

#[derive(Rootable)]
struct Traced<'gc>(Opaque<fn(&'gc u8)>);

fn main() {}
