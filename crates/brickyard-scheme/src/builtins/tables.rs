//! Identity hash tables, strong and weak.

use brickyard::{Collection, Gc, GcMap, Value, WeakMap};

use super::{Builtin, Call, def, done, expect, outside, size};
use crate::error::Error;
use crate::trap::Outcome;
use crate::value::{Scheme, Table, cons};

pub const ALL: &[Builtin] = &[
    def("%make-table", 1, 1, |c| {
        let weak = (c.at(0) == Value::TRUE).then(|| c.cx.try_alloc(WeakMap::new())).transpose()?;
        Ok(c.cx.try_alloc(Table { strong: GcMap::new(), weak })?.into())
    }),
    def("hash-table?", 1, 1, |c| c.is::<Table>()),
    def("hash-table-ref/default", 3, 3, |c| {
        let found = match table(c)?.weak.zip(c.at(1).as_gc()) {
            Some((weak, key)) => weak.get(c.cx, key),
            None => table(c)?.strong.get(c.cx, c.at(1)),
        };
        Ok(found.unwrap_or(c.at(2)))
    }),
    def("hash-table-set!", 3, 3, |c| match table(c)?.weak.zip(c.at(1).as_gc()) {
        Some((weak, key)) => done(weak.try_insert(c.cx, key, c.at(2))?),
        None => done(table(c)?.strong.try_insert(c.cx, c.at(1), c.at(2))?),
    }),
    def("hash-table-delete!", 2, 2, |c| match table(c)?.weak.zip(c.at(1).as_gc()) {
        Some((weak, key)) => done(weak.remove(c.cx, key)),
        None => done(table(c)?.strong.remove(c.cx, c.at(1))),
    }),
    def("hash-table-clear!", 1, 1, |c| {
        table(c)?.strong.clear(c.cx);
        done(table(c)?.weak.inspect(|weak| weak.clear(c.cx)))
    }),
    def("hash-table-count", 1, 1, |c| {
        size(table(c)?.strong.len() + table(c)?.weak.map_or(0, |weak| weak.count(c.cx)))
    }),
    def("hash-table->alist", 1, 1, |c| {
        let weak = table(c)?.weak.map(|weak| weak.entries(c.cx)).unwrap_or_default();
        let mut entries = table(c)?.strong.entries();
        entries.extend(weak.into_iter().map(|(key, value)| (key.into(), value)));
        let prepend = |list, (key, value)| cons(c.cx, cons(c.cx, key, value)?, list);
        Ok(entries.into_iter().try_fold(Value::NIL, prepend)?)
    }),
    def("collect-garbage", 0, 0, |_| {
        outside(|mutator, _| {
            mutator.collector().collect(Collection::Full).map(|()| None).map_err(Error::new)
        })
    }),
];

fn table<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc, Gc<'gc, Table<'gc>>> {
    expect(c.at(0), "a hash table")
}
