//! The two comparisons of the whole heap, made between rounds.

use std::time::Duration;

use brickyard::{Collection, Statistics};

use crate::fault::Fault;
use crate::kind::Kind;
use crate::link::Stamp;
use crate::lock::lock;
use crate::run::Run;
use crate::shadow::StampSet;
use crate::tally::Count;
use crate::walk::Walk;

/// Whether the census names a type whose objects have nodes.
fn is_stamped(type_name: &str) -> bool {
    type_name.contains("brickyard_stress::")
        || type_name == "[u8]"
        || type_name.starts_with("(conservative")
}

fn require_equal(what: &str, found: usize, expected: usize) -> Result<(), Fault> {
    let problem = format_args!("after a full collection there are {found} {what}, not {expected}");
    if found == expected { Ok(()) } else { Err(Fault::new(problem)) }
}

impl Run {
    /// The caller keeps finalizers out.
    fn walk(&self) -> Result<Walk, Fault> {
        self.world.footprint.reset();
        self.gc.attach().enter(|cx| {
            let mut roots = self.shared.list(self.world, cx)?;
            for worker in &self.workers {
                roots.extend(worker.roots.list(self.world, cx)?);
            }
            Walk::run(self.world, cx, roots)
        })
    }

    /// All that is reachable must be intact. This asks for no collection and ends no cycle. The
    /// shadow forgets the objects that not even a finalizer can bring back.
    pub fn check_reachable(&self, counts_gaps: bool) -> Result<(), Fault> {
        let (world, _quiet) = (self.world, self.world.quiet.write());
        let walk = self.walk()?;
        if counts_gaps {
            world.tally.add(Count::GapFilled, walk.gap_fillers() as u64);
        }
        let is_walked = |stamp| walk.addresses.contains_key(&stamp);
        let dying = world.shadow.linked_from(world.shadow.awaiting_finalizers(), is_walked);
        if dying.iter().any(|stamp| stamp.kind().is_conservative()) {
            world.footprint.hold_as_before();
        }
        world.shadow.retain(|stamp, node| {
            if dying.contains(&stamp) {
                world.footprint.add(node.most_bytes(stamp.kind()));
                node.fixed_at
                    .into_iter()
                    .for_each(|address| world.footprint.hold_fixed(address, node.bytes));
            }
            is_walked(stamp) || dying.contains(&stamp)
        });
        Ok(())
    }

    /// After a full collection, all that is unreachable must be gone as well.
    pub fn check_exactly(&self) -> Result<(), Fault> {
        let (marked, after) = self.collect_everything()?;
        let (world, walk) = (self.world, self.walk()?);
        let kept = world.shadow.kept_by(walk.roots);
        let unreachable = |stamps: &mut dyn Iterator<Item = Stamp>, problem| {
            let survivor = stamps.filter(|stamp| !kept.contains(stamp)).last();
            survivor.map_or(Ok(()), |stamp| {
                Err(Fault::of(stamp, format_args!("it is unreachable, but {problem}")))
            })
        };
        unreachable(&mut walk.addresses.into_keys(), "a weak reference still leads to it")?;
        unreachable(&mut world.shadow.awaiting_finalizers().into_iter(), "it was not finalized")?;
        unreachable(&mut lock(&world.undropped).iter().copied(), "its resource was not dropped")?;
        world.tally.bump(Count::Exact);
        self.check_totals(&kept, marked, &after)
    }

    /// Collects until no finalizer is left to change anything. Returns how many objects the last
    /// collection marked, and the statistics after it.
    fn collect_everything(&self) -> Result<(usize, Statistics), Fault> {
        let drain = || {
            while self.gc.run_finalizers() + self.gc.statistics().finalizer_backlog() != 0 {
                std::thread::sleep(Duration::from_micros(100));
            }
            // Inside the heap, where no pause can come between the counts and the sizes.
            let statistics = self.gc.attach().enter(|_| self.gc.statistics());
            (self.world.tally.get(Count::Finalized), statistics)
        };
        loop {
            let (finalized, before) = drain();
            self.gc.collect(Collection::Full)?;
            let (finalized_now, after) = drain();
            if finalized_now == finalized && after.pauses().count() == before.pauses().count() + 1 {
                return Ok(((after.marked_objects() - before.marked_objects()) as usize, after));
            }
        }
    }

    fn check_totals(
        &self,
        kept: &StampSet,
        marked: usize,
        after: &Statistics,
    ) -> Result<(), Fault> {
        let (mut external, mut rounding) = (0, 0);
        self.world.shadow.retain(|stamp, node| {
            if kept.contains(&stamp) {
                external += node.external;
                // A cell of the fixed space is larger than its object.
                let alignment = if stamp.kind() == Kind::Page { 4096 } else { 64 };
                rounding += node.fixed_at.map_or(0, |_| node.bytes / 2 + alignment);
            }
            kept.contains(&stamp)
        });
        let census = self.gc.census()?;
        let stamped = census.entries().iter().filter(|entry| is_stamped(entry.type_name()));
        require_equal("stamped objects", stamped.map(|entry| entry.objects()).sum(), kept.len())?;
        require_equal("marked objects", marked, census.objects())?;
        require_equal("external bytes", after.external_bytes(), external)?;
        let used = after.used_bytes();
        require_equal("bytes in use", used, used.clamp(census.bytes(), census.bytes() + rounding))
    }
}
