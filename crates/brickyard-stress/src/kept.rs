//! A handle, with the link that it should hold.

use brickyard::{Cx, ValueRoot};

use crate::fault::Fault;
use crate::link::{Item, Link, confirm};

/// A handle.
#[derive(Clone)]
pub struct Kept {
    root: ValueRoot,
    link: Link,
}

impl Kept {
    pub fn new<'gc>(cx: Cx<'gc>, item: Item<'gc>) -> Self {
        Self { root: cx.root_value(item.value), link: item.link }
    }

    pub fn get<'gc>(&self, cx: Cx<'gc>) -> Result<Item<'gc>, Fault> {
        confirm(self.root.get(cx), self.link, "a handle")
    }

    /// Only for a handle that has no clones.
    pub fn set<'gc>(&mut self, cx: Cx<'gc>, item: Item<'gc>) {
        self.root.set(cx, item.value);
        self.link = item.link;
    }
}
