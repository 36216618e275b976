//! A Rust value in a heap object, which reports its drop.

use brickyard::Trace;

use crate::fault::Fault;
use crate::link::Stamp;
use crate::lock::lock;
use crate::tally::Count;
use crate::world::World;

/// Listed in the world from its making to its drop.
#[derive(Trace)]
pub struct Resource {
    owner: Stamp,
    world: &'static World,
}

impl Resource {
    pub fn new(world: &'static World, owner: Stamp) -> Self {
        lock(&world.undropped).insert(owner);
        Self { owner, world }
    }

    pub fn is_intact(&self, owner: Stamp) -> bool {
        self.owner == owner && lock(&self.world.undropped).contains(&owner)
    }
}

impl Drop for Resource {
    fn drop(&mut self) {
        self.world.tally.bump(Count::Dropped);
        if !lock(&self.world.undropped).remove(&self.owner) {
            self.world.fail(Fault::of(self.owner, "its resource was dropped twice"));
        }
    }
}
