//! Comparing one object with its node.

use std::fmt::Display;
use std::sync::MutexGuard;

use brickyard::{Cx, Value};

use crate::fault::Fault;
use crate::kind::Kind;
use crate::link::{Item, Link, Stamp, confirm};
use crate::objects::{View, pattern};
use crate::shadow::{Node, StampMap};
use crate::tally::Count;
use crate::world::World;

/// An object whose node is locked, and whose type, length and place are right.
pub struct Opened<'gc> {
    pub stamp: Stamp,
    pub item: Item<'gc>,
    pub view: View<'gc>,
    nodes: MutexGuard<'static, StampMap<Node>>,
    world: &'static World,
}

impl World {
    /// `item` is a reference.
    pub fn open<'gc>(&'static self, item: Item<'gc>) -> Result<Opened<'gc>, Fault> {
        let stamp = item.link.stamp().expect("only references are opened");
        Opened::new(self, item, stamp, self.shadow.lock(stamp))
    }

    /// The same for a second object, unless its lock is taken.
    pub fn try_open<'gc>(&'static self, item: Item<'gc>) -> Result<Option<Opened<'gc>>, Fault> {
        let locked =
            item.link.stamp().and_then(|stamp| Some((stamp, self.shadow.try_lock(stamp)?)));
        locked.map(|(stamp, nodes)| Opened::new(self, item, stamp, nodes)).transpose()
    }
}

impl<'gc> Opened<'gc> {
    fn new(
        world: &'static World,
        item: Item<'gc>,
        stamp: Stamp,
        nodes: MutexGuard<'static, StampMap<Node>>,
    ) -> Result<Self, Fault> {
        let address = item.address();
        let fault = |problem| Err(Fault::new(format_args!("{stamp} at {address:#x}: {problem}")));
        confirm(item.value, item.link, "a root")?;
        let Some(node) = nodes.get(&stamp) else { return fault("it is back from the dead") };
        let Some(view) = View::of(item.value, stamp.kind()) else {
            return fault("its header names another type");
        };
        let align = match stamp.kind() {
            Kind::Line => 64,
            Kind::Page => 4096,
            kind if kind.is_conservative() => 16,
            _ => 8,
        };
        match node {
            _ if !address.is_multiple_of(align) => fault("it is misaligned"),
            _ if view.len() != node.len => fault("its length has changed"),
            Node { gone: true, .. } => fault("it is alive, but a weak reference to it was cleared"),
            Node { fixed_at: Some(at), .. } if *at != address => {
                fault("it is fixed, but has moved")
            }
            _ => Ok(Self { stamp, item, view, nodes, world }),
        }
    }

    pub fn node(&mut self) -> &mut Node {
        self.nodes.get_mut(&self.stamp).expect("it was there on opening")
    }

    pub fn fault(&self, problem: impl Display) -> Fault {
        Fault::new(format_args!("{} at {:#x}: {problem}", self.stamp, self.item.address()))
    }

    /// Checks a value that was read from the place of link number `index`.
    pub fn confirm(&mut self, index: usize, value: Value<'gc>) -> Result<Item<'gc>, Fault> {
        let link = self.node().links[index];
        confirm(value, link, format_args!("slot {index}")).map_err(|fault| self.fault(fault))
    }

    /// Checks the answer of a map for `key`, and returns the key's position among the links.
    pub fn confirm_entry(
        &mut self,
        key: Link,
        value: Option<Value<'gc>>,
    ) -> Result<Option<(usize, Item<'gc>)>, Fault> {
        match (self.node().position_of_key(key), value) {
            (None, None) => Ok(None),
            (Some(index), Some(value)) => Ok(Some((index, self.confirm(index + 1, value)?))),
            (Some(_), None) => Err(self.fault(format_args!("it has lost the key {key}"))),
            (None, Some(_)) => Err(self.fault(format_args!("it should not have the key {key}"))),
        }
    }

    /// The first hash is recorded, and every later one must equal it.
    pub fn confirm_hash(&mut self, hash: u32) -> Result<(), Fault> {
        match *self.node().hash.get_or_insert(hash) {
            first if first == hash => Ok(()),
            first => Err(self.fault(format_args!("its hash was {first:#x}, and is {hash:#x}"))),
        }
    }

    /// Checks all that it holds, and passes on each value, even those that it holds weakly.
    pub fn compare(mut self, cx: Cx<'gc>, mut each: impl FnMut(Item<'gc>)) -> Result<(), Fault> {
        if let (Some(_), Some(object)) = (self.node().hash, self.item.value.as_gc()) {
            self.confirm_hash(cx.identity_hash(object))?;
        }
        let entries = match self.view {
            View::Bytes(bytes) if bytes == pattern(self.stamp, bytes.len()) => return Ok(()),
            View::Bytes(_) => return Err(self.fault("its bytes have changed")),
            View::Owner(resource, _) if !resource.is_intact(self.stamp) => {
                return Err(self.fault("it is alive, but its resource has been dropped"));
            }
            View::Cells(_)
            | View::Rows(..)
            | View::Eithers(_)
            | View::Flips(_)
            | View::Owner(..) => {
                return self.compare_cells(each);
            }
            View::Vector(vector) => {
                if vector.len() != self.node().links.len() {
                    return Err(self.fault("its length has changed"));
                }
                let mut items = vector.to_vec().into_iter().enumerate();
                return items.try_for_each(|(at, value)| self.confirm(at, value).map(&mut each));
            }
            View::Map(map) => map.entries(),
            View::WeakTable(table) => {
                table.entries(cx).into_iter().map(|(key, value)| (key.into(), value)).collect()
            }
            View::Weak(weak) => Vec::from_iter(weak.get(cx).map(|key| (key.into(), Value::NULL))),
            View::Tie(tie) => Vec::from_iter(tie.get(cx).map(|(key, value)| (key.into(), value))),
        };
        self.compare_entries(entries, each)
    }

    fn compare_cells(mut self, mut each: impl FnMut(Item<'gc>)) -> Result<(), Fault> {
        let (view, node) = (self.view, self.node());
        let result = node.links.iter().enumerate().try_for_each(|(index, &link)| {
            let (value, decoys) = view.read(index);
            if decoys.is_some_and(|decoys| decoys != [node.decoy; 2]) {
                return Err(Fault::new(format_args!("the number beside slot {index} has changed")));
            }
            confirm(value, link, format_args!("slot {index}")).map(&mut each)
        });
        result.map_err(|fault| self.fault(fault))
    }

    /// The shadow forgets the entries that a weak object no longer has.
    fn compare_entries(
        mut self,
        entries: Vec<(Value<'gc>, Value<'gc>)>,
        mut each: impl FnMut(Item<'gc>),
    ) -> Result<(), Fault> {
        let mut present = Vec::new();
        for (key, value) in entries {
            let key = Item { value: key, link: Link::observe(key) };
            if let Some((index, value)) = self.confirm_entry(key.link, Some(value))? {
                present.extend(self.node().links.drain(index..index + 2));
                each(key);
                each(value);
            }
        }
        let missing = std::mem::replace(&mut self.node().links, present);
        let (kind, world) = (self.stamp.kind(), self.world);
        if let Some(key) = missing.first().filter(|_| !kind.is_weak()) {
            return Err(self.fault(format_args!("it has lost the key {key}")));
        }
        drop(self);
        for key in missing.iter().step_by(2).filter_map(|key| key.stamp()) {
            world.tally.bump(Count::Cleared);
            // A finalizer may still bring back the target of a short one.
            world.shadow.lock(key).entry(key).and_modify(|key| key.gone |= kind != Kind::ShortWeak);
        }
        Ok(())
    }
}
