//! A collector's handle chunks, listed by how young their targets can be, so that old handles cost
//! a young collection nothing.
//!
//! Nor do they cost a cycle's opening pause more than a word a chunk. It notes which slots are in
//! use, and markers read those later. Until then such a slot is not used again, even if its handle is
//! dropped, and a thread that overwrites it is given the old word to shade.

use super::handle_lists::Lists;
use super::handles::{ChunkRef, Handle, HandleKind, SLOTS};
use crate::heap::{Inside, Meter, Stopped};
use crate::memory::Address;
use crate::object::{Slot, Word};
use crate::sync::{Mutex, lock};
use crate::tables::{Youth, YouthTable};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// How many chunks a marker scans while it holds the lock.
const SCANNED_AT_ONCE: usize = 8;
/// Chunks are cold, and an opening pause reads little of each.
const FETCHED_AHEAD: usize = 16;

/// It must not move once it has chunks: they know it by its address.
pub struct HandleTable {
    lists: Mutex<Lists>,
    /// How many chunks mutators have made dirty since the last collection.
    dirty_chunks: AtomicUsize,
    gen1_chunks: AtomicUsize,
}

/// The chunks that a collection has taken off the lists, to be put back by [`HandleTable::refile`].
#[derive(Default)]
pub struct TakenChunks(Vec<ChunkRef>);

impl TakenChunks {
    pub fn select(
        &self,
        mut wanted: impl FnMut(Slot, Word, HandleKind) -> bool,
    ) -> SelectedHandles {
        let selected = self.0.iter().map(|&chunk| (chunk, chunk.select(&mut wanted)));
        SelectedHandles(selected.filter(|&(_, slots)| slots != 0).collect())
    }
}

/// Some slots of taken chunks, for one pause. A slot stays valid even if its handle is dropped.
#[derive(Default)]
pub struct SelectedHandles(Vec<(ChunkRef, u64)>);

impl SelectedHandles {
    pub fn iter(&self) -> impl Iterator<Item = (Slot, Word)> {
        self.0.iter().flat_map(|&(chunk, slots)| chunk.words(slots))
    }
}

impl HandleTable {
    pub fn new(side_memory: &Meter) -> Self {
        let (dirty_chunks, gen1_chunks) = Default::default();
        Self { lists: Mutex::new(Lists::new(side_memory)), dirty_chunks, gen1_chunks }
    }

    #[inline(always)]
    pub fn owns(&self, handle: &Handle) -> bool {
        handle.belongs_to(Address::from_ptr(self))
    }

    /// At most how many handles are new or changed since the last collection, and how many refer to gen1.
    pub fn young(&self) -> [usize; 2] {
        [&self.dirty_chunks, &self.gen1_chunks].map(|chunks| chunks.load(Relaxed) * SLOTS)
    }

    /// Calls `shade` with the old word if a marker has yet to read it, and `on_dirty` if the next
    /// young collection has got a chunk more to look at.
    ///
    /// # Safety
    /// The table owns the handle.
    #[inline]
    pub unsafe fn set(
        &self,
        _: Inside,
        handle: &Handle,
        word: Word,
        shade: impl FnOnce(Word),
        on_dirty: impl FnOnce(),
    ) {
        if let Some(old) = handle.leave_snapshot() {
            shade(old);
        }
        // SAFETY: the handle keeps its slot.
        unsafe { handle.slot().store(word) };
        if !handle.chunk().dirty.load(Relaxed) {
            self.make_dirty(&mut lock(&self.lists), handle.chunk());
            on_dirty();
        }
    }

    fn make_dirty(&self, lists: &mut Lists, chunk: ChunkRef) {
        self.dirty_chunks.fetch_add((!chunk.dirty.load(Relaxed)).into(), Relaxed);
        lists.make_dirty(chunk);
    }

    #[cold]
    fn lend(&self) -> ChunkRef {
        let lists = &mut *lock(&self.lists);
        let chunk = lists.lend(Address::from_ptr(self));
        self.make_dirty(lists, chunk);
        chunk
    }

    fn take_back(&self, chunk: ChunkRef) {
        // The lock orders this thread's handles before those of the next borrower.
        let _lists = lock(&self.lists);
        chunk.lent.store(false, Relaxed);
    }

    /// Makes a strong handle of each word. Those to old objects cost no young collection anything.
    pub fn make_all(&self, _: Inside, mut words: &[Word], youth: &YouthTable) -> Vec<Handle> {
        let mut handles = Vec::with_capacity(words.len());
        while !words.is_empty() {
            let chunk = lock(&self.lists).lend(Address::from_ptr(self));
            let made = words.split_off(..chunk.make_strong(words, &mut handles));
            let youngest = made.into_iter().flatten().map(|word| youth.of(word.address())).max();
            let lists = &mut *lock(&self.lists);
            chunk.lent.store(false, Relaxed);
            lists.file_as(chunk, youngest.unwrap_or(Youth::NONE));
        }
        handles
    }

    /// Takes the chunks that can refer to `oldest` or anything younger. None is lent at the time.
    pub fn take(&self, _: Stopped, oldest: Youth) -> TakenChunks {
        let lists = &mut *lock(&self.lists);
        let mut chunks = std::mem::take(&mut lists.dirty);
        chunks.iter().for_each(|chunk| chunk.dirty.store(false, Relaxed));
        self.dirty_chunks.store(0, Relaxed);
        if oldest != Youth::GEN0 {
            chunks.extend(lists.take_ageing(oldest));
            chunks.sort_unstable();
            chunks.dedup();
        }
        if oldest == Youth::GEN2 {
            let unscanned = std::mem::take(&mut lists.unscanned);
            for chunk in std::mem::take(&mut lists.all).into_iter().chain(unscanned) {
                chunk.end_snapshot(|_| {});
                lists.keep_or_release(chunk);
            }
            lists.recharge();
            chunks.clone_from(&lists.all);
        }
        TakenChunks(chunks)
    }

    /// Lists each chunk by its youngest target, once the collection has moved them.
    pub fn refile(&self, taken: TakenChunks, youth: &YouthTable) {
        let lists = &mut *lock(&self.lists);
        taken.0.into_iter().for_each(|chunk| lists.file(chunk, youth));
        self.gen1_chunks.store(lists.ageing.range((Youth::GEN1, None)..).count(), Relaxed);
    }

    /// Leaves the old chunks to [`HandleTable::scan_some`], and returns those that the pause must
    /// scan itself: their targets can move, or can be found only while the heap can be walked.
    pub fn open_snapshot(&self, _: Stopped) -> TakenChunks {
        let lists = &mut *lock(&self.lists);
        let young: Vec<_> = lists.ageing.split_off(&(Youth::GEN1, None)).into_iter().collect();
        // These are of the last cycle's batches. The scan lists the chunks again for the new ones.
        lists.take_ageing(Youth::NONE).for_each(drop);
        lists.ageing.extend(young);
        lists.unscanned.append(&mut lists.all);
        let mut at_once = Vec::new();
        for (index, &chunk) in lists.unscanned.iter().enumerate() {
            if let Some(later) = lists.unscanned.get(index + FETCHED_AHEAD) {
                later.prefetch();
            }
            if chunk.is_listed() || chunk.has_interior.load(Relaxed) {
                at_once.push(chunk);
            } else {
                chunk.take_snapshot();
            }
        }
        TakenChunks(at_once)
    }

    /// Passes on some of the words that were in handles at the snapshot, or have been since. Returns
    /// how many slots it looked at, which is zero once there are no more.
    pub fn scan_some(&self, _: Inside, youth: &YouthTable, mut each: impl FnMut(Word)) -> usize {
        let lists = &mut *lock(&self.lists);
        let chunks =
            lists.unscanned.split_off(lists.unscanned.len().saturating_sub(SCANNED_AT_ONCE));
        for &chunk in &chunks {
            chunk.end_snapshot(&mut each);
            if lists.keep_or_release(chunk) {
                lists.file(chunk, youth);
            }
        }
        lists.recharge();
        chunks.len() * SLOTS
    }

    /// Every handle, whatever the lists say.
    pub fn for_each(&self, mut each: impl FnMut(Slot, Word, HandleKind)) {
        let lists = lock(&self.lists);
        let all = [&lists.all[..], &lists.unscanned].concat();
        drop(lists);
        all.iter().for_each(|chunk| chunk.for_each(&mut each));
    }
}

impl Drop for HandleTable {
    fn drop(&mut self) {
        let Lists { all, unscanned, .. } = &mut *lock(&self.lists);
        // SAFETY: the table, and every maker with it, is at its end.
        all.drain(..).chain(unscanned.drain(..)).for_each(|chunk| unsafe { chunk.release() });
    }
}

/// One thread's chunk to make handles in. It is used with one table, inside the heap or in a pause,
/// and is retired before the table's chunks are taken.
#[derive(Default)]
pub struct HandleMaker(Cell<Option<ChunkRef>>);

impl HandleMaker {
    /// Calls `on_dirty` if the next young collection may have got a chunk more to look at.
    #[inline]
    pub fn make(
        &self,
        table: &HandleTable,
        word: Word,
        kind: HandleKind,
        on_dirty: impl FnOnce(),
    ) -> Handle {
        self.0.get().and_then(|chunk| chunk.make(word, kind)).unwrap_or_else(|| {
            on_dirty();
            self.make_in_new_chunk(table, word, kind)
        })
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
