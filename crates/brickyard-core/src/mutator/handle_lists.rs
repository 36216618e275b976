//! The lists that a handle table keeps of its chunks, under its lock.

use super::handles::{CHUNK_BYTES, ChunkRef, SLOTS};
use crate::heap::{Charge, Meter};
use crate::memory::Address;
use crate::tables::{Youth, YouthTable};
use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

pub(super) struct Lists {
    /// With `unscanned`, every chunk.
    pub all: Vec<ChunkRef>,
    /// Those that the running cycle has yet to look at.
    pub unscanned: Vec<ChunkRef>,
    /// May refer to gen0.
    pub dirty: Vec<ChunkRef>,
    /// May refer to gen1, or to a batch that is to be defragmented, of this youth or older.
    pub ageing: BTreeSet<(Youth, Option<ChunkRef>)>,
    /// Where the search for a chunk with room goes on from.
    next_probe: usize,
    charge: Charge,
}

impl Lists {
    pub fn new(side_memory: &Meter) -> Self {
        let (all, unscanned, dirty, ageing, next_probe) = Default::default();
        Self { all, unscanned, dirty, ageing, next_probe, charge: side_memory.charge(0) }
    }

    pub fn recharge(&mut self) {
        self.charge.set((self.all.len() + self.unscanned.len()) * CHUNK_BYTES);
    }

    pub fn make_dirty(&mut self, chunk: ChunkRef) {
        if !chunk.dirty.swap(true, Relaxed) {
            self.dirty.push(chunk);
        }
    }

    /// Lists a chunk by its youngest target.
    pub fn file(&mut self, chunk: ChunkRef, youth: &YouthTable) {
        let mut youngest = Youth::NONE;
        chunk.for_each(|_, word, _| youngest = youngest.max(youth.of(word.address())));
        self.file_as(chunk, youngest);
    }

    /// Lists a chunk for a target of this youth, besides any list that it is on.
    pub fn file_as(&mut self, chunk: ChunkRef, youngest: Youth) {
        if youngest == Youth::GEN0 {
            self.make_dirty(chunk);
        } else if youngest > Youth::GEN2 && self.ageing.insert((youngest, Some(chunk))) {
            chunk.ageing.fetch_add(1, Relaxed);
        }
    }

    pub fn take_ageing(&mut self, oldest: Youth) -> impl Iterator<Item = ChunkRef> + use<> {
        let taken = self.ageing.split_off(&(oldest, None)).into_iter().filter_map(|entry| entry.1);
        taken.inspect(|chunk| _ = chunk.ageing.fetch_sub(1, Relaxed))
    }

    /// A chunk with room, which only the caller makes handles in until it clears `lent` under the lock.
    pub fn lend(&mut self, owner: Address) -> ChunkRef {
        let chunk = self.find_room(owner);
        chunk.lent.store(true, Relaxed);
        chunk
    }

    fn find_room(&mut self, owner: Address) -> ChunkRef {
        /// Enough to keep the chunks mostly full, without searching through all of them.
        const PROBES: usize = 4;
        let has_room = |chunk: &ChunkRef| {
            !chunk.lent.load(Relaxed) && !chunk.has_snapshot() && chunk.handles() <= SLOTS * 3 / 4
        };
        let recent = self.dirty.iter().rev().take(PROBES).copied().find(has_room);
        let found = recent.or_else(|| {
            (0..PROBES.min(self.all.len())).find_map(|_| {
                self.next_probe = (self.next_probe + 1) % self.all.len();
                Some(self.all[self.next_probe]).filter(has_room)
            })
        });
        found.unwrap_or_else(|| {
            let chunk = ChunkRef::new(owner);
            self.all.push(chunk);
            self.recharge();
            chunk
        })
    }

    /// Puts a chunk that is in neither `all` nor `unscanned` back, or frees it if nothing needs it.
    pub fn keep_or_release(&mut self, chunk: ChunkRef) -> bool {
        let is_needed = chunk.handles() != 0 || chunk.is_listed() || chunk.lent.load(Relaxed);
        if is_needed {
            self.all.push(chunk);
        } else {
            // SAFETY: an empty chunk that is on no list and is not lent cannot be reached again.
            unsafe { chunk.release() }
        }
        is_needed
    }
}
