use brickyard::Gc;

struct Holder<'gc>(Gc<'gc, u64>);

// A reference passed off as a number, even though it derefs to one, would not be scanned.
brickyard::__derive! { Trace struct Holder<'gc>(u64); }

fn main() {}
