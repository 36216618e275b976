//! A collector's handle chunks, listed by how young their targets can be, so that old handles cost
//! a young collection nothing.

use super::handles::{ChunkRef, Handle, HandleKind, SLOTS};
use crate::heap::{Inside, Stopped};
use crate::memory::Address;
use crate::object::{Slot, Word};
use crate::sync::{Mutex, lock};
use crate::tables::{Youth, YouthTable};
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Default)]
struct Lists {
    all: Vec<ChunkRef>,
    /// May refer to gen0.
    dirty: Vec<ChunkRef>,
    /// May refer to gen1 or to a region that is to be defragmented. A chunk can be here twice.
    ageing: Vec<ChunkRef>,
    /// Where the search for a chunk with room goes on from.
    next_probe: usize,
}

impl Lists {
    fn make_dirty(&mut self, chunk: ChunkRef) {
        if !chunk.dirty.swap(true, Relaxed) {
            self.dirty.push(chunk);
        }
    }
}

/// It must not move once it has chunks: they know it by its address.
#[derive(Default)]
pub struct HandleTable {
    lists: Mutex<Lists>,
}

/// The chunks that a collection has taken off the lists, to be put back by [`HandleTable::refile`].
#[derive(Default)]
pub struct TakenChunks(Vec<ChunkRef>);

impl TakenChunks {
    pub fn for_each(&self, mut each: impl FnMut(Slot, Word, HandleKind)) {
        self.0.iter().for_each(|chunk| chunk.for_each(&mut each));
    }
}

impl HandleTable {
    #[inline(always)]
    pub fn owns(&self, handle: &Handle) -> bool {
        handle.belongs_to(Address::from_ptr(self))
    }

    /// # Safety
    /// The table owns the handle.
    #[inline]
    pub unsafe fn set(&self, _: Inside, handle: &Handle, word: Word) {
        // SAFETY: the handle keeps its slot.
        unsafe { handle.slot().store(word) };
        if !handle.chunk().dirty.load(Relaxed) {
            lock(&self.lists).make_dirty(handle.chunk());
        }
    }

    #[cold]
    fn lend(&self) -> ChunkRef {
        /// Enough to keep the chunks mostly full, without searching through all of them.
        const PROBES: usize = 4;
        let mut lists = lock(&self.lists);
        let has_room =
            |chunk: &ChunkRef| !chunk.lent.load(Relaxed) && chunk.handles() <= SLOTS * 3 / 4;
        let recent = lists.dirty.iter().rev().take(PROBES).copied().find(has_room);
        let found = recent.or_else(|| {
            (0..PROBES.min(lists.all.len())).find_map(|_| {
                lists.next_probe = (lists.next_probe + 1) % lists.all.len();
                Some(lists.all[lists.next_probe]).filter(has_room)
            })
        });
        let chunk = found.unwrap_or_else(|| {
            let chunk = ChunkRef::new(Address::from_ptr(self));
            lists.all.push(chunk);
            chunk
        });
        chunk.lent.store(true, Relaxed);
        lists.make_dirty(chunk);
        chunk
    }

    fn take_back(&self, chunk: ChunkRef) {
        // The lock orders this thread's handles before those of the next borrower.
        let _lists = lock(&self.lists);
        chunk.lent.store(false, Relaxed);
    }

    /// Takes the chunks that can refer to `oldest` or anything younger. None is lent at the time.
    pub fn take(&self, _: Stopped, oldest: Youth) -> TakenChunks {
        let lists = &mut *lock(&self.lists);
        let mut chunks = std::mem::take(&mut lists.dirty);
        chunks.iter().for_each(|chunk| chunk.dirty.store(false, Relaxed));
        if oldest == Youth::GEN2 {
            lists.ageing.clear();
            // SAFETY: an empty chunk that is on no list and is not lent cannot be reached again.
            lists
                .all
                .extract_if(.., |chunk| chunk.handles() == 0)
                .for_each(|chunk| unsafe { chunk.release() });
            chunks.clone_from(&lists.all);
        } else if oldest != Youth::GEN0 {
            chunks.append(&mut lists.ageing);
            chunks.sort_unstable();
            chunks.dedup();
        }
        TakenChunks(chunks)
    }

    /// Lists each chunk by its youngest target, once the collection has moved them.
    pub fn refile(&self, taken: TakenChunks, youth: &YouthTable) {
        let mut lists = lock(&self.lists);
        for chunk in taken.0 {
            let (mut gen0, mut ageing) = (false, false);
            chunk.for_each(|_, word, _| match youth.of(word.address()) {
                Youth::GEN0 => gen0 = true,
                youth => ageing |= youth > Youth::GEN2,
            });
            if gen0 {
                lists.make_dirty(chunk);
            }
            if ageing && lists.ageing.last() != Some(&chunk) {
                lists.ageing.push(chunk);
            }
        }
    }

    /// Every handle, whatever the lists say.
    pub fn for_each(&self, mut each: impl FnMut(Slot, Word, HandleKind)) {
        let all = lock(&self.lists).all.clone();
        all.iter().for_each(|chunk| chunk.for_each(&mut each));
    }
}

impl Drop for HandleTable {
    fn drop(&mut self) {
        // SAFETY: the table, and every maker with it, is at its end.
        lock(&self.lists).all.drain(..).for_each(|chunk| unsafe { chunk.release() });
    }
}

/// One thread's chunk to make handles in. It is used with one table, inside the heap or in a pause,
/// and is retired before the table's chunks are taken.
#[derive(Default)]
pub struct HandleMaker(Cell<Option<ChunkRef>>);

impl HandleMaker {
    #[inline]
    pub fn make(&self, table: &HandleTable, word: Word, kind: HandleKind) -> Handle {
        match self.0.get().and_then(|chunk| chunk.make(word, kind)) {
            Some(handle) => handle,
            None => self.make_in_new_chunk(table, word, kind),
        }
    }

    #[cold]
    fn make_in_new_chunk(&self, table: &HandleTable, word: Word, kind: HandleKind) -> Handle {
        self.retire(table);
        let chunk = table.lend();
        self.0.set(Some(chunk));
        chunk.make(word, kind).expect("a chunk is lent only if it has room")
    }

    pub fn retire(&self, table: &HandleTable) {
        if let Some(chunk) = self.0.take() {
            table.take_back(chunk);
        }
    }
}
