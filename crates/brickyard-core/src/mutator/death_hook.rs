//! Objects whose death has a consequence. The young ones are listed by age, so that old ones cost a
//! young collection nothing, and the old ones by region, so that a cycle can take a few at a time.

use super::finalizer::{FinalizerHook, FinalizerList, FinalizerPacket, FinalizersByYouth};
use crate::heap::{Charge, Meter};
use crate::memory::RegionId;
use crate::object::{Object, ObjectSet};
use crate::tables::{Youth, YouthTable};
use std::collections::BTreeMap;

/// What a listed hook counts for against the heap limit: itself, and the spare room of its list.
const HOOK_BYTES: usize = 2 * size_of::<DeathHook>();

#[derive(Clone, Copy)]
pub enum OnDeath {
    /// Run the layout's drop on a copy.
    Drop,
    /// Stop counting this much memory outside the heap.
    External(usize),
}

#[derive(Clone, Copy)]
pub struct DeathHook {
    pub object: Object,
    pub action: OnDeath,
}

impl DeathHook {
    pub fn for_drop(object: Object) -> Self {
        Self { object, action: OnDeath::Drop }
    }
}

/// Hooks on old objects.
#[derive(Default)]
struct HooksByRegion {
    lists: BTreeMap<RegionId, Vec<DeathHook>>,
    len: usize,
}

impl HooksByRegion {
    fn push(&mut self, hook: DeathHook) {
        self.lists.entry(hook.object.start().region()).or_default().push(hook);
        self.len += 1;
    }

    fn take_region(&mut self, region: RegionId) -> Vec<DeathHook> {
        let taken = self.lists.remove(&region).unwrap_or_default();
        self.len -= taken.len();
        taken
    }

    fn take_regions(&mut self, wanted: impl Fn(RegionId) -> bool, into: &mut Vec<DeathHook>) {
        for (_, list) in self.lists.extract_if(.., |&region, _| wanted(region)) {
            self.len -= list.len();
            into.extend(list);
        }
    }
}

/// The hooks that a collection has taken, to be put back by [`DeathHooks::refile`].
#[derive(Default)]
pub struct TakenHooks {
    /// The old objects that have a drop.
    pub drops: ObjectSet,
    pub listed: Vec<DeathHook>,
    pub finalizers: Vec<FinalizerPacket>,
}

impl TakenHooks {
    pub fn len(&self) -> usize {
        self.drops.len() + self.listed.len() + self.finalizers.iter().map(Vec::len).sum::<usize>()
    }

    /// Gives each but the finalizers the address that its object has now.
    pub fn relocate(&mut self, mut moved: impl FnMut(Object) -> Object) {
        let drops = std::mem::take(&mut self.drops);
        self.drops.extend(drops.into_objects().map(&mut moved));
        self.listed.iter_mut().for_each(|hook| hook.object = moved(hook.object));
    }

    /// All but the finalizers. An object's drop comes before its external memory.
    pub fn into_hooks(self) -> impl Iterator<Item = DeathHook> {
        self.drops.into_objects().map(DeathHook::for_drop).chain(self.listed)
    }
}

/// A hook may be on a list for a younger generation than its object's, never an older one.
pub struct DeathHooks {
    gen0: Vec<DeathHook>,
    gen1: Vec<DeathHook>,
    drops: ObjectSet,
    externals: HooksByRegion,
    finalizers: FinalizersByYouth,
    /// How many have been added since the last collection.
    new: usize,
    youth: YouthTable,
    charge: Charge,
}

impl DeathHooks {
    pub fn new(youth: YouthTable, side_memory: &Meter) -> Self {
        let (gen0, gen1, drops, externals, finalizers, new) = Default::default();
        Self { gen0, gen1, drops, externals, finalizers, new, youth, charge: side_memory.charge(0) }
    }

    fn recharge(&mut self) {
        let listed = self.gen0.len() + self.gen1.len() + self.externals.len;
        self.charge.set(listed * HOOK_BYTES + self.finalizers.bytes() + self.drops.bytes());
    }

    /// How many hooks are new since the last collection, and how many are in gen1.
    pub fn young(&self) -> [usize; 2] {
        [self.new, self.gen1.len() + self.finalizers.len_of(Youth::GEN1)]
    }

    /// Returns how many are new now.
    pub fn add_new(&mut self, hooks: &mut Vec<DeathHook>) -> usize {
        self.new += hooks.len();
        self.gen0.append(hooks);
        self.recharge();
        self.new
    }

    /// The same for finalizers, each of which counts twice: one that is due is revived and queued too.
    pub fn add_finalizers(&mut self, packet: FinalizerPacket) -> usize {
        self.new += 2 * packet.len();
        self.finalizers.add_new(packet);
        self.recharge();
        self.new
    }

    /// Each with the youngest collection that will take it.
    pub fn finalizers(&self) -> impl Iterator<Item = (Youth, &FinalizerHook)> {
        self.finalizers.iter()
    }

    /// Takes the hooks whose objects may be in `oldest` or anything younger.
    pub fn take(&mut self, oldest: Youth) -> TakenHooks {
        let finalizers = self.finalizers.take(|youth| youth >= oldest).into_packets();
        let mut taken = TakenHooks { finalizers, ..TakenHooks::default() };
        self.new = 0;
        if oldest < Youth::GEN1 {
            let wanted = |region: RegionId| self.youth.of(region.start()) >= oldest;
            taken.drops = self.drops.take_regions(wanted);
            self.externals.take_regions(wanted, &mut taken.listed);
        }
        if oldest < Youth::GEN0 {
            taken.listed.append(&mut std::mem::take(&mut self.gen1));
        }
        match taken.listed.is_empty() {
            true => taken.listed = std::mem::take(&mut self.gen0),
            false => taken.listed.append(&mut std::mem::take(&mut self.gen0)),
        }
        self.recharge();
        taken
    }

    /// Takes the finalizers of old objects, for a cycle to find those that are due.
    pub fn take_old_finalizers(&mut self) -> FinalizerList {
        let taken = self.finalizers.take(|youth| youth < Youth::GEN1);
        self.recharge();
        taken
    }

    /// Takes the drops and the external memory of one old region's objects, in that order.
    pub fn take_for_sweep(&mut self, region: RegionId) -> impl Iterator<Item = DeathHook> + use<> {
        let drops = self.drops.take_region(region).into_objects().map(DeathHook::for_drop);
        let taken = drops.chain(self.externals.take_region(region));
        self.recharge();
        taken
    }

    /// Lists finalizers by where their objects and data are now.
    pub fn refile_finalizers(&mut self, packets: impl IntoIterator<Item = FinalizerPacket>) {
        packets.into_iter().for_each(|packet| self.finalizers.file(packet, &self.youth));
        self.recharge();
    }

    /// Lists hooks by where their objects are now.
    pub fn refile(&mut self, hooks: impl IntoIterator<Item = DeathHook>) {
        self.drops.extend(hooks.into_iter().filter_map(|hook| {
            match (self.youth.of(hook.object.address()), &hook.action) {
                (Youth::GEN0, _) => self.gen0.push(hook),
                (Youth::GEN1, _) => self.gen1.push(hook),
                (_, OnDeath::Drop) => return Some(hook.object),
                (_, OnDeath::External(_)) => self.externals.push(hook),
            }
            None
        }));
        self.recharge();
    }
}
