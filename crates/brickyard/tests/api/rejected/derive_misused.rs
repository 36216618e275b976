use brickyard::Trace;

#[derive(Trace)]
struct TwoBrands<'a, 'b>(&'a u8, &'b u8);

#[derive(Trace)]
union Either {
    number: u64,
}

#[derive(Trace)]
struct UnknownOption(#[trace(ignore)] u8);

fn main() {}
