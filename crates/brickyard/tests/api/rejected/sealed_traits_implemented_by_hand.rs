use brickyard::{Keying, Managed, OneWord, Trace, Value};

struct Liar;

impl Managed<'_> for Liar {
    type At<'a> = u64;
}

#[derive(Clone, Copy, Default, Trace)]
struct Word;

impl From<Word> for Value<'_> {
    fn from(_: Word) -> Self {
        Value::NULL
    }
}

impl OneWord<'_> for Word {}

impl<'gc> Keying<'gc, Value<'gc>> for Word {}

fn main() {}
