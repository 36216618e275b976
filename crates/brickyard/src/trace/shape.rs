//! Where a type's references lie, as constant data from which RefMaps are computed.
//!
//! Trait methods cannot run at compile time, so each type describes itself as a tree and one
//! `const fn` walks it.

/// The positions of a type's references.
pub enum Shape {
    /// There are none.
    Leaf,
    /// The type is one reference or immediate.
    Word,
    /// The type is one reference that is never null, so `Option` of it is a `Word`.
    NonNullWord,
    /// Parts, each at a byte offset.
    Record(&'static [(usize, &'static Shape)]),
    /// Equal items side by side.
    Repeat {
        /// The shape of one.
        item: &'static Shape,
        /// The size of one.
        stride: usize,
        /// How many there are.
        count: usize,
    },
    /// They depend on the value, as in an enum, and only a visitor can find them.
    Varying,
}

/// What it takes to scan a shape, in rising order of cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scanning {
    Nothing,
    Map,
    Visitor,
}

impl Shape {
    /// The shape of an enum whose variants have these fields.
    pub const fn one_of(mut fields: &[&Shape]) -> &'static Shape {
        while let [field, rest @ ..] = fields {
            if !matches!(field.scanning(), Scanning::Nothing) {
                return &Shape::Varying;
            }
            fields = rest;
        }
        &Shape::Leaf
    }

    pub(crate) const fn scanning(&self) -> Scanning {
        match *self {
            Shape::Leaf | Shape::Repeat { count: 0, .. } => Scanning::Nothing,
            Shape::Word | Shape::NonNullWord => Scanning::Map,
            Shape::Varying => Scanning::Visitor,
            Shape::Repeat { item, .. } => item.scanning(),
            Shape::Record(mut parts) => {
                let mut dearest = Scanning::Nothing;
                while let [(_, part), rest @ ..] = parts {
                    let scanning = part.scanning();
                    if scanning as u8 > dearest as u8 {
                        dearest = scanning;
                    }
                    parts = rest;
                }
                dearest
            }
        }
    }

    /// Sets the bit of each reference word, for a value that starts at byte `offset`.
    pub(crate) const fn mark(&self, offset: usize, map: &mut [u64]) {
        match *self {
            Shape::Leaf | Shape::Varying => {}
            Shape::Word | Shape::NonNullWord => {
                assert!(offset.is_multiple_of(8), "references must be aligned to 8 bytes");
                map[offset / 8 / 64] |= 1 << (offset / 8 % 64);
            }
            Shape::Record(mut parts) => {
                while let [(start, part), rest @ ..] = parts {
                    part.mark(offset + *start, map);
                    parts = rest;
                }
            }
            Shape::Repeat { item, stride, count } => {
                let mut index = 0;
                while index < count && matches!(item.scanning(), Scanning::Map) {
                    item.mark(offset + index * stride, map);
                    index += 1;
                }
            }
        }
    }
}
