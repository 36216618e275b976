//! The shadow graph: what every object should hold, kept outside the heap.
//!
//! A thread changes an object and its node under the node's lock, and only inside the heap, where
//! no pause can begin. So the collector runs beside the threads as it would without the shadow.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::{Mutex, MutexGuard};

use crate::kind::Kind;
use crate::link::{Link, Stamp};
use crate::lock::lock;

const SHARDS: usize = 251;

pub type StampMap<V> = HashMap<Stamp, V, BuildHasherDefault<StampHasher>>;
pub type StampSet = HashSet<Stamp, BuildHasherDefault<StampHasher>>;

#[derive(Default)]
pub struct Node {
    /// Its cells or items; or, for a map and for the weak kinds, keys and values in turn.
    pub links: Vec<Link>,
    /// The number of cells or bytes.
    pub len: usize,
    /// The size of its payload at birth.
    pub bytes: usize,
    pub decoy: u64,
    pub hash: Option<u32>,
    /// Where it is, if it may never move.
    pub fixed_at: Option<usize>,
    /// Where the last checkpoint found it, if that was in gen2.
    pub old_at: Option<usize>,
    /// Finalizers that have not run yet.
    pub finalizers: u32,
    pub external: usize,
    /// A long weak reference to it was seen cleared, so it must never be seen again.
    pub gone: bool,
}

impl Node {
    /// At least what it takes of the heap, with the storage of a collection.
    pub fn most_bytes(&self, kind: Kind) -> usize {
        self.bytes + 16 + if kind.has_cells() { 0 } else { self.links.len() * 64 }
    }

    pub fn position_of_key(&self, key: Link) -> Option<usize> {
        (0..self.links.len()).step_by(2).find(|&index| self.links[index] == key)
    }
}

pub struct Shadow([Mutex<StampMap<Node>>; SHARDS]);

impl Shadow {
    pub fn new() -> Self {
        Self(std::array::from_fn(|_| Mutex::default()))
    }

    fn shard(&self, stamp: Stamp) -> &Mutex<StampMap<Node>> {
        &self.0[stamp.serial() as usize % SHARDS]
    }

    /// The nodes that share a lock with that of `stamp`.
    pub fn lock(&self, stamp: Stamp) -> MutexGuard<'_, StampMap<Node>> {
        lock(self.shard(stamp))
    }

    /// The same, for a thread that holds a lock already.
    pub fn try_lock(&self, stamp: Stamp) -> Option<MutexGuard<'_, StampMap<Node>>> {
        self.shard(stamp).try_lock().ok()
    }

    pub fn retain(&self, mut keep: impl FnMut(Stamp, &mut Node) -> bool) {
        self.0.iter().for_each(|shard| lock(shard).retain(|&stamp, node| keep(stamp, node)));
    }

    pub fn awaiting_finalizers(&self) -> Vec<Stamp> {
        let mut stamps = Vec::new();
        self.retain(|stamp, node| {
            stamps.extend((node.finalizers != 0).then_some(stamp));
            true
        });
        stamps
    }

    /// All that `roots` lead to by any link, short of what is `known`.
    pub fn linked_from(&self, mut roots: Vec<Stamp>, known: impl Fn(Stamp) -> bool) -> StampSet {
        let mut reached = StampSet::default();
        while let Some(stamp) = roots.pop() {
            if !known(stamp) && reached.insert(stamp) {
                roots.extend(self.lock(stamp)[&stamp].links.iter().filter_map(|link| link.stamp()));
            }
        }
        reached
    }

    /// All that `roots` keep alive: the value of a weak pair counts once its key does.
    pub fn kept_by(&self, mut roots: Vec<Stamp>) -> StampSet {
        let (mut kept, mut waiting) = (StampSet::default(), StampMap::<Vec<Stamp>>::default());
        while let Some(stamp) = roots.pop() {
            if !kept.insert(stamp) {
                continue;
            }
            roots.extend(waiting.remove(&stamp).into_iter().flatten());
            let links = &self.lock(stamp)[&stamp].links;
            if !stamp.kind().is_weak() {
                roots.extend(links.iter().filter_map(|link| link.stamp()));
                continue;
            }
            let pairs = links.chunks(2).filter_map(|pair| pair[0].stamp().zip(pair[1].stamp()));
            for (key, value) in pairs {
                if kept.contains(&key) { &mut roots } else { waiting.entry(key).or_default() }
                    .push(value);
            }
        }
        kept
    }
}

/// Stamps are our own serial numbers, so one multiplication will do.
#[derive(Default)]
pub struct StampHasher(u64);

impl Hasher for StampHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0 ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
