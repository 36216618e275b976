//! Characters, case, and the order of text.

use std::cmp::Ordering;

use brickyard::Value;

use super::arrays::text;
use super::{ANY, Builtin, Call, def, size, truth};
use crate::trap::{Outcome, Trap};
use crate::value::{Scheme, chars, string};

pub const ALL: &[Builtin] = &[
    def("char?", 1, 1, |c| truth(c.at(0).as_char().is_some())),
    def("char->integer", 1, 1, |c| size(c.char(0)? as usize)),
    def("integer->char", 1, 1, |c| {
        let code = c.at(0).as_int().and_then(|n| char::from_u32(n.try_into().ok()?));
        code.map(Value::char).ok_or(Trap::Type("a Unicode scalar value", c.at(0)))
    }),
    def("char-alphabetic?", 1, 1, |c| truth(c.char(0)?.is_alphabetic())),
    def("char-numeric?", 1, 1, |c| truth(c.char(0)?.is_numeric())),
    def("char-whitespace?", 1, 1, |c| truth(c.char(0)?.is_whitespace())),
    def("char-upper-case?", 1, 1, |c| truth(c.char(0)?.is_uppercase())),
    def("char-lower-case?", 1, 1, |c| truth(c.char(0)?.is_lowercase())),
    def("char-upcase", 1, 1, |c| recase(c, c.char(0)?.to_uppercase())),
    def("char-downcase", 1, 1, |c| recase(c, c.char(0)?.to_lowercase())),
    def("char=?", 2, ANY, |c| chars_ordered(c, Ordering::is_eq)),
    def("char<?", 2, ANY, |c| chars_ordered(c, Ordering::is_lt)),
    def("char>?", 2, ANY, |c| chars_ordered(c, Ordering::is_gt)),
    def("char<=?", 2, ANY, |c| chars_ordered(c, Ordering::is_le)),
    def("char>=?", 2, ANY, |c| chars_ordered(c, Ordering::is_ge)),
    def("string-upcase", 1, 1, |c| Ok(string(c.cx, &c.string(0)?.to_uppercase())?)),
    def("string-downcase", 1, 1, |c| Ok(string(c.cx, &c.string(0)?.to_lowercase())?)),
    def("string=?", 2, ANY, |c| strings_ordered(c, Ordering::is_eq)),
    def("string<?", 2, ANY, |c| strings_ordered(c, Ordering::is_lt)),
    def("string>?", 2, ANY, |c| strings_ordered(c, Ordering::is_gt)),
    def("string<=?", 2, ANY, |c| strings_ordered(c, Ordering::is_le)),
    def("string>=?", 2, ANY, |c| strings_ordered(c, Ordering::is_ge)),
];

/// A character whose other case is several characters stays as it is.
fn recase<'gc>(c: &Call<'_, 'gc>, mut other: impl Iterator<Item = char>) -> Outcome<'gc> {
    Ok(other.next().filter(|_| other.next().is_none()).map_or(c.at(0), Value::char))
}

fn chars_ordered<'gc>(c: &Call<'_, 'gc>, test: fn(Ordering) -> bool) -> Outcome<'gc> {
    c.chain(|i, j| Ok(test(c.char(i)?.cmp(&c.char(j)?))))
}

fn strings_ordered<'gc>(c: &Call<'_, 'gc>, test: fn(Ordering) -> bool) -> Outcome<'gc> {
    c.chain(|i, j| Ok(test(chars(text(c, i)?).cmp(chars(text(c, j)?)))))
}
