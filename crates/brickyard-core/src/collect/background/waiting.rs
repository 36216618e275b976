//! A cycle's ephemerons by their unmarked keys, so that a chain of them takes a look-up a link in any
//! order. Mutators read their key slots meanwhile, so unlike a pause's index this has entries of its own.
//! Each region of keys has its own table, so no step has to grow one that holds them all.

use crate::collect::weak_object::WeakObject;
use crate::memory::{REGION_SIZE, RegionId};
use crate::object::{Object, Word};
use std::collections::BTreeMap;

/// The keys in this many bytes share a list.
const STRETCH: usize = 256;
const LISTS: usize = REGION_SIZE / STRETCH;
const END: u32 = u32::MAX;

struct Entry {
    /// None once it has been woken.
    ephemeron: Option<WeakObject>,
    /// Within the region.
    key: u32,
    next: u32,
}

struct Table {
    heads: Box<[u32; LISTS]>,
    entries: Vec<Entry>,
}

#[derive(Default)]
pub struct WaitingEphemerons {
    tables: BTreeMap<RegionId, Table>,
    waiting: usize,
    /// The room for entries in all the tables.
    capacity: usize,
}

impl WaitingEphemerons {
    pub fn insert(&mut self, key: Word, ephemeron: WeakObject) {
        let key = Object::referred_to_by(key).address();
        let empty = || Table { heads: Box::new([END; LISTS]), entries: Vec::new() };
        let Table { heads, entries } = self.tables.entry(key.region()).or_insert_with(empty);
        let index =
            u32::try_from(entries.len()).expect("fewer than 2^32 wait for one region's keys");
        let next = std::mem::replace(&mut heads[key.offset_in_region() / STRETCH], index);
        self.capacity -= entries.capacity();
        entries.push(Entry {
            ephemeron: Some(ephemeron),
            key: key.offset_in_region() as u32,
            next,
        });
        self.capacity += entries.capacity();
        self.waiting += 1;
    }

    /// Removes those that wait for `key`, and passes them on.
    pub fn wake(&mut self, key: Object, mut each: impl FnMut(WeakObject)) {
        let Some(table) = self.tables.get_mut(&key.address().region()) else { return };
        let offset = key.address().offset_in_region();
        let mut next = table.heads[offset / STRETCH];
        while let Some(entry) = table.entries.get_mut(next as usize) {
            if let Some(ephemeron) = entry.ephemeron.take_if(|_| entry.key as usize == offset) {
                self.waiting -= 1;
                each(ephemeron);
            }
            next = entry.next;
        }
    }

    /// Removes up to `most` entries, and passes on those that were never woken. Returns how many it
    /// removed, which is zero only if none waits. Nothing is inserted or woken after this.
    pub fn remove_some(&mut self, most: usize, mut each: impl FnMut(WeakObject)) -> usize {
        let Some(mut table) = self.tables.last_entry().filter(|_| self.waiting != 0) else {
            return 0;
        };
        let entries = &mut table.get_mut().entries;
        let count = entries.len().min(most);
        for ephemeron in entries.drain(entries.len() - count..).filter_map(|entry| entry.ephemeron)
        {
            self.waiting -= 1;
            each(ephemeron);
        }
        if entries.is_empty() {
            self.capacity -= table.remove().entries.capacity();
        }
        count
    }

    pub fn is_empty(&self) -> bool {
        self.waiting == 0
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        self.tables.len() * size_of::<[u32; LISTS]>() + self.capacity * size_of::<Entry>()
    }
}
