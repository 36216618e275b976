//! Vectors, and strings as arrays of characters.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use brickyard::{Gc, Value, ValueField};

use super::{ANY, Builtin, Call, below, def, done, expect, outside, size, vector_item};
use crate::trap::{Outcome, Trap};
use crate::value::{Kind, Scheme, Text, Vector, string, vector};

/// The items that `make-vector` fills in one entry.
const STRIDE: usize = 1 << 16;

pub const ALL: &[Builtin] = &[
    def("vector?", 1, 1, |c| c.is::<Vector>()),
    def("vector", 0, ANY, |c| Ok(vector(c.cx, c.arguments)?)),
    def("make-vector", 1, 2, make_vector),
    def("vector-length", 1, 1, |c| size(items(c, 0)?.len())),
    def("vector-ref", 2, 2, |c| Ok(vector_item(c.at(0), c.at(1))?.get())),
    def("vector-set!", 3, 3, |c| {
        vector_item(c.at(0), c.at(1)).map(|item| item.set(c.cx, c.at(2))).and_then(done)
    }),
    def("vector-fill!", 2, 4, |c| {
        part(c, items(c, 0)?, 2).map(|part| c.cx.fill(part, c.at(1))).and_then(done)
    }),
    def("vector-copy", 1, 3, |c| {
        let from = part(c, items(c, 0)?, 1)?;
        Ok(c.cx.try_alloc_array(from.len(), |i| ValueField::new(from[i].get()))?.into())
    }),
    def("vector-copy!", 3, 5, |c| {
        let from = part(c, items(c, 2)?, 3)?;
        room(c, items(c, 0)?, from.len()).map(|to| c.cx.copy(to, from)).and_then(done)
    }),
    def("string?", 1, 1, |c| c.is::<Text>()),
    def("string", 0, ANY, |c| {
        Ok(string(c.cx, &(0..c.arguments.len()).map(|i| c.char(i)).collect::<Outcome<String>>()?)?)
    }),
    def("make-string", 1, 2, |c| {
        let fill = if c.arguments.len() == 2 { c.char(1)? } else { ' ' };
        Ok(c.cx.try_alloc_array(length(c)?, |_| AtomicU32::new(fill.into()))?.into())
    }),
    def("string-length", 1, 1, |c| size(text(c, 0)?.len())),
    def("string-ref", 2, 2, |c| Ok(Value::pack(Kind::Char, letter(c)?.load(Relaxed)))),
    def("string-set!", 3, 3, |c| fill(c, std::slice::from_ref(letter(c)?), 2)),
    def("string-fill!", 2, 4, |c| fill(c, part(c, text(c, 0)?, 2)?, 1)),
    def("string-copy", 1, 3, |c| join(c, &[part(c, text(c, 0)?, 1)?])),
    def("substring", 2, 3, |c| join(c, &[part(c, text(c, 0)?, 1)?])),
    def("string-append", 0, ANY, |c| {
        join(c, &(0..c.arguments.len()).map(|i| text(c, i)).collect::<Outcome<Vec<_>>>()?)
    }),
    def("string-copy!", 3, 5, |c| {
        // By way of a copy, since the two may overlap.
        let from: Vec<_> = part(c, text(c, 2)?, 3)?.iter().map(|c| c.load(Relaxed)).collect();
        room(c, text(c, 0)?, from.len())?.iter().zip(from).for_each(|(to, c)| to.store(c, Relaxed));
        done(())
    }),
];

fn make_vector<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc> {
    let (len, fill) = (length(c)?, c.optional(1).unwrap_or(Value::UNSPECIFIED));
    if len <= STRIDE {
        return Ok(c.cx.try_alloc_array(len, |_| ValueField::new(fill))?.into());
    }
    let fill = c.cx.root_value(fill);
    outside(move |mutator, _| {
        let vector = mutator.alloc_zeroed::<ValueField>(len)?;
        for start in (0..len).step_by(STRIDE) {
            let stride = start..len.min(start + STRIDE);
            mutator.enter(|cx| cx.fill(&vector.get(cx)[stride], fill.get(cx)));
        }
        Ok(Some(mutator.enter(|cx| cx.root_value(vector.get(cx).into()))))
    })
}

fn length<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc, usize> {
    c.at(0).as_int().and_then(|n| n.try_into().ok()).ok_or(Trap::Type("a length", c.at(0)))
}

fn items<'gc>(c: &Call<'_, 'gc>, index: usize) -> Outcome<'gc, &'gc Vector<'gc>> {
    expect(c.at(index), "a vector").map(Gc::as_ref)
}

pub fn text<'gc>(c: &Call<'_, 'gc>, index: usize) -> Outcome<'gc, &'gc Text> {
    expect(c.at(index), "a string").map(Gc::as_ref)
}

fn letter<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc, &'gc AtomicU32> {
    let text = text(c, 0)?;
    Ok(&text[below(c.at(1), text.len())?])
}

/// The items between the optional start and end at `index`.
fn part<'gc, T>(c: &Call<'_, 'gc>, all: &'gc [T], index: usize) -> Outcome<'gc, &'gc [T]> {
    let end = c.optional(index + 1).map_or(Ok(all.len()), |end| below(end, all.len() + 1))?;
    Ok(&all[c.optional(index).map_or(Ok(0), |start| below(start, end + 1))?..end])
}

/// The `len` items from the position that the second argument gives.
fn room<'gc, T>(c: &Call<'_, 'gc>, all: &'gc [T], len: usize) -> Outcome<'gc, &'gc [T]> {
    let rest = &all[below(c.at(1), all.len() + 1)?..];
    Ok(rest.get(..len).ok_or_else(|| format!("{len} items do not fit in {}", rest.len()))?)
}

fn fill<'gc>(c: &Call<'_, 'gc>, text: &Text, index: usize) -> Outcome<'gc> {
    let fill = c.char(index)?.into();
    text.iter().for_each(|letter| letter.store(fill, Relaxed));
    done(())
}

fn join<'gc>(c: &Call<'_, 'gc>, parts: &[&Text]) -> Outcome<'gc> {
    let mut letters = parts.iter().copied().flatten();
    let next = |_| AtomicU32::new(letters.next().map_or(0, |letter| letter.load(Relaxed)));
    Ok(c.cx.try_alloc_array(parts.iter().map(|part| part.len()).sum(), next)?.into())
}
