//! Walking the heap and the shadow side by side, while no other thread changes either.

use std::collections::HashSet;

use brickyard::Cx;

use crate::fault::Fault;
use crate::footprint::REGION;
use crate::link::{Item, Stamp};
use crate::shadow::StampMap;
use crate::tally::Count;
use crate::world::World;

/// All that the roots lead to, even through weak references, found intact.
#[derive(Default)]
pub struct Walk {
    pub roots: Vec<Stamp>,
    pub addresses: StampMap<usize>,
    /// The regions of the old objects that have not moved since the last walk.
    settled: HashSet<usize>,
    /// The region of each movable object that has become old since then.
    arrivals: Vec<usize>,
}

impl Walk {
    /// Also adds what it finds to the footprint.
    pub fn run<'gc>(
        world: &'static World,
        cx: Cx<'gc>,
        mut pending: Vec<Item<'gc>>,
    ) -> Result<Self, Fault> {
        let roots = pending.iter().filter_map(|root| root.link.stamp()).collect();
        let mut walk = Self { roots, ..Self::default() };
        while let Some(item) = pending.pop() {
            let Some((stamp, object)) = item.link.stamp().zip(item.value.as_gc()) else { continue };
            let address = item.address();
            match walk.addresses.insert(stamp, address) {
                None => {}
                Some(other) if other == address => continue,
                Some(other) => {
                    let problem =
                        format_args!("it is referred to at {other:#x} and at {address:#x}");
                    return Err(Fault::of(stamp, problem));
                }
            }
            let mut opened = world.open(item)?;
            let (node, is_old) = (opened.node(), cx.generation(object) == 2);
            world.footprint.add(node.most_bytes(stamp.kind()));
            match std::mem::replace(&mut node.old_at, is_old.then_some(address)) {
                _ if node.fixed_at.is_some() => world.footprint.hold_fixed(address, node.bytes),
                Some(before) if before == address => _ = walk.settled.insert(address / REGION),
                None if is_old => walk.arrivals.push(address / REGION),
                _ => {}
            }
            opened.compare(cx, |item| {
                if stamp.kind().is_conservative() {
                    world.footprint.hold_target(item);
                }
                pending.extend(item.kind().map(|_| item));
            })?;
            world.tally.bump(Count::Compared);
        }
        Ok(walk)
    }

    /// How many objects have been promoted into regions that were old already.
    pub fn gap_fillers(&self) -> usize {
        self.arrivals.iter().filter(|region| self.settled.contains(region)).count()
    }
}
