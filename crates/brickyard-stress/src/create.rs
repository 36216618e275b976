//! Allocating an object together with its node.

use std::array::from_fn;

use brickyard::{
    Cx, Ephemeron, GcCell, GcMap, GcVec, OutOfMemory, Trace, Untyped, Value, ValueField, Weak,
    WeakMap, raw,
};

use crate::block;
use crate::footprint::{MOST_MOVING, REGION};
use crate::kind::Kind;
use crate::link::{Item, Link, Stamp};
use crate::objects::{Either, Flip, HUGE_ROWS, Line, Page, Row, Stamped, WIDE_ROWS, pattern};
use crate::resource::Resource;
use crate::shadow::Node;
use crate::tally::Count;
use crate::world::World;

#[derive(Clone, Copy)]
pub struct Shape {
    pub kind: Kind,
    /// The number of items, if it is a kind of array.
    pub len: usize,
    /// Asks for the fixed space, which records can.
    pub fixed: bool,
}

impl Shape {
    pub fn array(len: usize) -> Self {
        Self { kind: Kind::Array, len, fixed: false }
    }
}

/// Gives an object its first contents, and notes them.
struct Birth<'a, 'gc> {
    cx: Cx<'gc>,
    raw: &'a raw::Mutator,
    stamp: Stamp,
    node: Node,
    fixed: bool,
    next: &'a mut dyn FnMut() -> Item<'gc>,
}

impl<'gc> Birth<'_, 'gc> {
    fn value(&mut self) -> Value<'gc> {
        let item = (self.next)();
        self.node.links.push(item.link);
        item.value
    }

    fn cell(&mut self) -> ValueField<'gc> {
        self.node.len += 1;
        ValueField::new(self.value())
    }

    fn row(&mut self) -> Row<'gc> {
        Row { before: self.node.decoy, cell: self.cell(), after: self.node.decoy }
    }

    fn either(&mut self, index: usize) -> Either<'gc> {
        match (index as u64 + self.stamp.serial()) % 2 {
            0 => Either::Left(self.cell(), self.node.decoy),
            _ => Either::Right(self.node.decoy, self.cell()),
        }
    }

    fn flip(&mut self) -> GcCell<'gc, Flip<'gc>> {
        self.node.len += 1;
        GcCell::new(self.cx, Flip::Left(self.value(), self.node.decoy))
    }

    fn stamped<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> Stamped<T> {
        Stamped { stamp: self.stamp, body: body(self) }
    }

    /// Not inlined, so that the large records take stack only when they are made.
    #[inline(never)]
    fn place<T: Trace<'gc>>(
        &mut self,
        record: impl FnOnce(&mut Self) -> T,
    ) -> Result<Value<'gc>, OutOfMemory> {
        self.node.bytes = size_of::<T>();
        let (cx, record) = (self.cx, record(self));
        if self.fixed { cx.try_alloc_fixed(record) } else { cx.try_alloc(record) }.map(Value::from)
    }

    fn record<T: Trace<'gc>>(
        &mut self,
        body: impl FnOnce(&mut Self) -> T,
    ) -> Result<Value<'gc>, OutOfMemory> {
        self.place(|birth| birth.stamped(body))
    }

    fn array<H: Trace<'gc>, T: Trace<'gc>>(
        &mut self,
        head: H,
        len: usize,
        mut item: impl FnMut(&mut Self, usize) -> T,
    ) -> Result<Value<'gc>, OutOfMemory> {
        (self.node.bytes, self.fixed) = (8 + size_of::<H>() + len * size_of::<T>(), false);
        let cx = self.cx;
        cx.try_alloc_headed(head, len, |index| item(self, index)).map(Value::from)
    }

    fn bytes(&mut self, len: usize) -> Result<Value<'gc>, OutOfMemory> {
        let bytes = [&self.stamp.bits().to_ne_bytes(), pattern(self.stamp, len)].concat();
        (self.node.len, self.node.bytes) = (len, 8 + bytes.len());
        match self.fixed {
            true => self.cx.try_alloc_fixed_array(bytes.len(), |index| bytes[index]),
            false => self.cx.try_alloc_slice(&bytes),
        }
        .map(Value::from)
    }

    fn weak(&mut self, kind: Kind) -> Result<Value<'gc>, OutOfMemory> {
        let (cx, key) = (self.cx, self.value().as_gc().expect("a weak key is a reference"));
        if kind == Kind::Tie {
            let tie = Ephemeron::try_new(cx, key, self.value())?;
            return self.record(|_| tie);
        }
        self.node.links.push(Link::NULL);
        let weak = if kind == Kind::ShortWeak { Weak::try_new } else { Weak::try_long }(cx, key)?;
        self.record(|_| weak)
    }

    fn block(&mut self, world: &World, len: usize) -> Result<Value<'gc>, OutOfMemory> {
        (self.node.len, self.node.bytes) = (len, (block::HEAD_WORDS + len) * 8);
        world.tally.bump(Count::ConservativeObjects);
        block::allocate_block(self.cx, self.raw, self.stamp, len, || {
            let item = (self.next)().unambiguous();
            world.footprint.hold_target(item);
            self.node.links.push(item.link);
            item.value
        })
    }

    fn allocate(&mut self, world: &'static World, len: usize) -> Result<Value<'gc>, OutOfMemory> {
        let stamp = self.stamp;
        match stamp.kind() {
            Kind::Tiny => self.record(|_| ()),
            Kind::Pair => self.record(|birth| [birth.cell(), birth.cell()]),
            Kind::Wide => self.record(|birth| from_fn::<_, WIDE_ROWS, _>(|_| birth.row())),
            Kind::Huge => self.record(|birth| from_fn::<_, HUGE_ROWS, _>(|_| birth.row())),
            Kind::Variant => self.record(|birth| [birth.either(0), birth.either(1)]),
            Kind::Variants => self.array(stamp, len, Self::either),
            Kind::Flips => self.record(|birth| from_fn::<_, 3, _>(|_| birth.flip())),
            Kind::Array => self.array(stamp, len, |birth, _| birth.cell()),
            Kind::Table => {
                let head = self.stamped(Self::row);
                self.array(head, len, |birth, _| birth.row())
            }
            Kind::Bytes => self.bytes(len),
            Kind::Line => {
                self.place(|birth| Line(birth.stamped(|birth| from_fn(|_| birth.cell()))))
            }
            Kind::Page => {
                self.place(|birth| Page(birth.stamped(|birth| from_fn(|_| birth.cell()))))
            }
            Kind::Owner => self.record(|birth| (Resource::new(world, stamp), birth.cell())),
            Kind::Vector => self.record(|_| GcVec::<Value>::new()),
            Kind::Map => self.record(|_| GcMap::<Value, Value>::new()),
            Kind::WeakTable => self.record(|_| WeakMap::<Untyped, Value>::new()),
            kind @ (Kind::ShortWeak | Kind::LongWeak | Kind::Tie) => self.weak(kind),
            Kind::Conservative | Kind::Unbarriered => self.block(world, len),
        }
    }
}

impl World {
    /// Makes an object whose slots get what `next` returns; for a weak kind, first a reference.
    pub fn create<'gc>(
        &'static self,
        cx: Cx<'gc>,
        raw: &raw::Mutator,
        shape: Shape,
        decoy: Value<'gc>,
        mut next: impl FnMut() -> Item<'gc>,
    ) -> Result<Item<'gc>, OutOfMemory> {
        let (stamp, node) =
            (self.stamp(shape.kind), Node { decoy: decoy.bits(), ..Node::default() });
        let mut birth = Birth { cx, raw, stamp, node, fixed: shape.fixed, next: &mut next };
        let item = Item { value: birth.allocate(self, shape.len)?, link: stamp.into() };
        let Birth { mut node, fixed, .. } = birth;
        if fixed || shape.kind.never_moves() || node.bytes > MOST_MOVING {
            node.fixed_at = Some(item.address());
            self.footprint.hold_fixed(item.address(), node.bytes);
            self.tally.bump(Count::FixedObjects);
            self.tally.add(Count::Runs, (node.bytes > REGION).into());
        } else if item.value.as_gc().is_some_and(|object| cx.generation(object) == 2) {
            self.tally.bump(Count::Pretenured);
        }
        self.footprint.add(node.most_bytes(shape.kind));
        self.tally.bump(Count::Objects);
        self.shadow.lock(stamp).insert(stamp, node);
        Ok(item)
    }
}
