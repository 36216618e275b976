//! The oracle's heap types: one or more for each layout that the collector knows.

use std::sync::LazyLock;

use brickyard::{
    Ephemeron, Gc, GcCell, GcMap, GcVec, Headed, Trace, Untyped, Value, ValueField, Weak, WeakMap,
};

use crate::block;
use crate::kind::Kind;
use crate::link::Stamp;
use crate::resource::Resource;

/// Rows in a record that needs a long RefMap, and in one that is too large to move.
pub const WIDE_ROWS: usize = 40;
pub const HUGE_ROWS: usize = 1500;
pub const MOST_BYTES: usize = 1 << 20;

/// A stamp and one value. Each record is this, so that its stamp comes first.
#[derive(Trace)]
#[repr(C)]
pub struct Stamped<T> {
    pub stamp: Stamp,
    pub body: T,
}

/// A cell between two decoys: plain numbers that are some object's address, and must not change.
#[derive(Trace)]
#[repr(C)]
pub struct Row<'gc> {
    pub before: u64,
    pub cell: ValueField<'gc>,
    pub after: u64,
}

/// The same word is a cell in one variant and a decoy in the other, so it takes a visitor.
#[derive(Trace)]
#[repr(u64)]
pub enum Either<'gc> {
    Left(ValueField<'gc>, u64),
    Right(u64, ValueField<'gc>),
}

/// The same for a `GcCell`, where a word changes between a value and a decoy while it is traced.
#[derive(Clone, Copy, Trace)]
#[repr(u8)]
pub enum Flip<'gc> {
    Left(Value<'gc>, u64),
    Right(u64, Value<'gc>),
}

#[derive(Trace)]
#[repr(C, align(64))]
pub struct Line<'gc>(pub Stamped<[ValueField<'gc>; 9]>);

#[derive(Trace)]
#[repr(C, align(4096))]
pub struct Page<'gc>(pub Stamped<[ValueField<'gc>; 2]>);

pub type Tiny = Stamped<()>;
pub type Pair<'gc> = Stamped<[ValueField<'gc>; 2]>;
pub type Wide<'gc> = Stamped<[Row<'gc>; WIDE_ROWS]>;
pub type Huge<'gc> = Stamped<[Row<'gc>; HUGE_ROWS]>;
pub type Variant<'gc> = Stamped<[Either<'gc>; 2]>;
pub type Variants<'gc> = Headed<Stamp, Either<'gc>>;
pub type Flips<'gc> = Stamped<[GcCell<'gc, Flip<'gc>>; 3]>;
pub type Array<'gc> = Headed<Stamp, ValueField<'gc>>;
pub type Table<'gc> = Headed<Stamped<Row<'gc>>, Row<'gc>>;
pub type Owner<'gc> = Stamped<(Resource, ValueField<'gc>)>;
pub type Vector<'gc> = Stamped<GcVec<'gc, Value<'gc>>>;
pub type Map<'gc> = Stamped<GcMap<'gc, Value<'gc>, Value<'gc>>>;
pub type WeakTable<'gc> = Stamped<WeakMap<'gc, Untyped, Value<'gc>>>;
pub type WeakRef<'gc> = Stamped<Gc<'gc, Weak<'gc, Untyped>>>;
pub type Tie<'gc> = Stamped<Gc<'gc, Ephemeron<'gc, Untyped, Value<'gc>>>>;

/// What follows the stamp in a byte array of `len` more bytes.
pub fn pattern(stamp: Stamp, len: usize) -> &'static [u8] {
    const STARTS: usize = 4096;
    static NOISE: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let mut noise = vec![0; MOST_BYTES + STARTS];
        fastrand::Rng::with_seed(0).fill(&mut noise);
        noise
    });
    &NOISE[stamp.serial() as usize % STARTS..][..len]
}

/// An object's contents, by how they are reached.
#[derive(Clone, Copy)]
pub enum View<'gc> {
    Cells(&'gc [ValueField<'gc>]),
    Rows(Option<&'gc Row<'gc>>, &'gc [Row<'gc>]),
    Eithers(&'gc [Either<'gc>]),
    Flips(&'gc [GcCell<'gc, Flip<'gc>>]),
    Bytes(&'gc [u8]),
    Owner(&'gc Resource, &'gc ValueField<'gc>),
    Vector(&'gc GcVec<'gc, Value<'gc>>),
    Map(&'gc GcMap<'gc, Value<'gc>, Value<'gc>>),
    WeakTable(&'gc WeakMap<'gc, Untyped, Value<'gc>>),
    Weak(Gc<'gc, Weak<'gc, Untyped>>),
    Tie(Gc<'gc, Ephemeron<'gc, Untyped, Value<'gc>>>),
}

impl<'gc> View<'gc> {
    /// Nothing, if the object's header does not name the type of `kind`.
    pub fn of(value: Value<'gc>, kind: Kind) -> Option<Self> {
        macro_rules! open {
            ($type:ty) => {
                Gc::as_ref(value.downcast::<$type>()?)
            };
        }
        Some(match kind {
            Kind::Tiny => value.downcast::<Tiny>().map(|_| Self::Cells(&[]))?,
            Kind::Pair => Self::Cells(&open!(Pair).body),
            Kind::Wide => Self::Rows(None, &open!(Wide).body),
            Kind::Huge => Self::Rows(None, &open!(Huge).body),
            Kind::Variant => Self::Eithers(&open!(Variant).body),
            Kind::Variants => Self::Eithers(&open!(Variants).items),
            Kind::Flips => Self::Flips(&open!(Flips).body),
            Kind::Array => Self::Cells(&open!(Array).items),
            Kind::Table => Self::Rows(Some(&open!(Table).head.body), &open!(Table).items),
            Kind::Bytes => Self::Bytes(open!([u8]).get(size_of::<Stamp>()..)?),
            Kind::Line => Self::Cells(&open!(Line).0.body),
            Kind::Page => Self::Cells(&open!(Page).0.body),
            Kind::Owner => Self::Owner(&open!(Owner).body.0, &open!(Owner).body.1),
            Kind::Vector => Self::Vector(&open!(Vector).body),
            Kind::Map => Self::Map(&open!(Map).body),
            Kind::WeakTable => Self::WeakTable(&open!(WeakTable).body),
            Kind::ShortWeak | Kind::LongWeak => Self::Weak(open!(WeakRef).body),
            Kind::Tie => Self::Tie(open!(Tie).body),
            Kind::Conservative | Kind::Unbarriered => Self::Cells(block::cells_of(value)?),
        })
    }

    /// The number of cells or bytes.
    pub fn len(self) -> usize {
        match self {
            Self::Cells(cells) => cells.len(),
            Self::Rows(head, rows) => usize::from(head.is_some()) + rows.len(),
            Self::Eithers(items) => items.len(),
            Self::Flips(cells) => cells.len(),
            Self::Bytes(bytes) => bytes.len(),
            Self::Owner(..) => 1,
            _ => 0,
        }
    }

    /// What a cell of either sort holds, and the decoys beside it if it has any.
    pub fn read(self, index: usize) -> (Value<'gc>, Option<[u64; 2]>) {
        if let Self::Flips(cells) = self {
            let (Flip::Left(value, decoy) | Flip::Right(decoy, value)) = cells[index].get();
            return (value, Some([decoy; 2]));
        }
        let (cell, decoys) = self.cell(index);
        (cell.get(), decoys)
    }

    /// A cell of one word, and the decoys beside it if it has any.
    pub fn cell(self, index: usize) -> (&'gc ValueField<'gc>, Option<[u64; 2]>) {
        let of_row = |row: &'gc Row<'gc>| (&row.cell, Some([row.before, row.after]));
        match self {
            Self::Cells(cells) => (&cells[index], None),
            Self::Rows(Some(head), _) if index == 0 => of_row(head),
            Self::Rows(head, rows) => of_row(&rows[index - usize::from(head.is_some())]),
            Self::Eithers(items) => match &items[index] {
                Either::Left(cell, decoy) | Either::Right(decoy, cell) => (cell, Some([*decoy; 2])),
            },
            Self::Owner(_, cell) => (cell, None),
            _ => unreachable!("only the kinds with cells are asked for one"),
        }
    }
}
