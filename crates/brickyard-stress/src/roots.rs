//! Every sort of root, each with the link that it should hold.

use std::collections::HashMap;
use std::sync::Arc;

use brickyard::{
    Cx, Gc, GcCell, OutOfMemory, Pinned, Root, Rooted, Untyped, Value, ValueField, Weak, raw,
};

use crate::create::Shape;
use crate::fault::Fault;
use crate::kept::Kept;
use crate::link::{Item, Link, confirm};
use crate::lock::lock;
use crate::world::World;

pub const REGISTERS: usize = 24;
pub const LIBRARY_SLOTS: usize = 256;

/// A pin, with two witnesses that the object has been reachable ever since it was made.
pub struct Pin {
    /// A finalizer that finds this token alive has run too soon. It goes before the pin does.
    pub token: Arc<()>,
    /// A short weak reference, which must not be cleared.
    witness: Root<Weak<'static, Untyped>>,
    /// A handle, which must agree with the pin.
    kept: Kept,
    pinned: Option<Pinned<Untyped>>,
}

impl Pin {
    /// Unless it is `in_place`, it only keeps the object alive.
    pub fn new<'gc>(cx: Cx<'gc>, item: Item<'gc>, in_place: bool) -> Result<Self, OutOfMemory> {
        let object = item.value.as_gc().expect("only references are pinned");
        Ok(Self {
            token: Arc::default(),
            witness: cx.root(Weak::try_new(cx, object)?),
            kept: Kept::new(cx, item),
            pinned: in_place.then(|| cx.pin(object)),
        })
    }

    pub fn is_in_place(&self) -> bool {
        self.pinned.is_some()
    }

    pub fn get<'gc>(&self, cx: Cx<'gc>) -> Result<Item<'gc>, Fault> {
        let item = self.kept.get(cx)?;
        let is_it = |object: Gc<'gc, Untyped>| Value::from(object).bits() == item.address() as u64;
        let problem = if !self.pinned.iter().all(|pinned| is_it(Pinned::get(pinned, cx))) {
            "has moved while it was pinned"
        } else if !self.witness.get(cx).get(cx).is_some_and(is_it) {
            "has been rooted all along, but a weak reference has lost it"
        } else {
            return Ok(item);
        };
        Err(Fault::new(format_args!("{} {problem}", item.link)))
    }
}

/// The roots of one thread. They outlive the thread, and the next round's takes them over.
pub struct OwnRoots {
    pub registers: Rooted<Vec<Item<'static>>>,
    pub handles: Vec<Kept>,
    pub pins: Vec<Pin>,
}

impl OwnRoots {
    pub fn new(cx: Cx) -> Self {
        let registers = cx.rooted(vec![Item::NULL; REGISTERS]);
        Self { registers, handles: Vec::new(), pins: Vec::new() }
    }

    pub fn list<'gc>(&self, world: &World, cx: Cx<'gc>) -> Result<Vec<Item<'gc>>, Fault> {
        let registers = self.registers.get(cx).iter();
        let registers = registers.map(|item| confirm(item.value, item.link, "a rooted vector"));
        let pins = self.pins.iter().map(|pin| {
            let item = pin.get(cx)?;
            if pin.is_in_place() {
                world.footprint.hold(item.address());
            }
            Ok(item)
        });
        registers.chain(self.handles.iter().map(|kept| kept.get(cx))).chain(pins).collect()
    }
}

/// The roots that all threads use.
pub struct SharedRoots {
    /// An array of chains of shelves, which hold the long-lived objects.
    pub library: Kept,
    /// Cells that threads exchange with no lock. The shadow knows what is in them, but not where.
    pub board: Root<[ValueField<'static>]>,
    /// A value beside its link's bits, which threads overwrite with no lock.
    pub notice: Root<GcCell<'static, (Value<'static>, u64)>>,
}

impl SharedRoots {
    pub fn new(world: &'static World, cx: Cx, raw: &raw::Mutator) -> Result<Self, OutOfMemory> {
        let library =
            world.create(cx, raw, Shape::array(LIBRARY_SLOTS), Value::NULL, || Item::NULL)?;
        let board = cx.try_alloc_array(8, |_| ValueField::default())?;
        *lock(&world.on_board) = [(Link::NULL, board.len() as u32)].into();
        let notice = cx.root(cx.try_alloc(GcCell::new(cx, (Value::NULL, Link::NULL.bits())))?);
        Ok(Self { library: Kept::new(cx, library), board: cx.root(board), notice })
    }

    /// The mailbox is listed too. No thread is using the board.
    pub fn list<'gc>(&self, world: &World, cx: Cx<'gc>) -> Result<Vec<Item<'gc>>, Fault> {
        let (value, link) = self.notice.get(cx).get();
        let mut items =
            vec![self.library.get(cx)?, confirm(value, Link::from_bits(link), "the notice")?];
        let mut expected = lock(&world.on_board).clone();
        for value in self.board.get(cx).iter().map(|cell| cell.get()) {
            items.push(take_off_board(&mut expected, value)?);
        }
        for kept in lock(&world.mailbox).iter() {
            items.push(kept.get(cx)?);
        }
        Ok(items)
    }
}

/// Accounts for a value that has come out of a cell of the board.
pub fn take_off_board<'gc>(
    on_board: &mut HashMap<Link, u32>,
    value: Value<'gc>,
) -> Result<Item<'gc>, Fault> {
    let link = Link::observe(value);
    match on_board.remove(&link) {
        None => return Err(Fault::new(format_args!("a cell that threads race on holds {link}"))),
        Some(1) => {}
        Some(count) => _ = on_board.insert(link, count - 1),
    }
    Ok(Item { value, link })
}
