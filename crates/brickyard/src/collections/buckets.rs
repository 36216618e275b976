//! One page of a hash table: open addressing, linear probing, no tombstones.
//!
//! A bucket is its entry's hash, so that growing and removing never call the embedder's code, and
//! then the entry's `stride` slots. Each page scatters hashes in a way of its own. Were that the same
//! for all, filling one page in the order of another would pile every entry onto one run.

use brickyard_core::Word;

use super::length::Length;
use crate::{Cx, Gc, Headed, OutOfMemory, Trace, Value, ValueField};

pub(super) type Entry<'gc> = &'gc [ValueField<'gc>];

/// A hash as it is stored: odd, so that it is neither a vacant bucket nor a reference.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Hash(u64);

impl Hash {
    /// What every entry has while its table is searched from end to end.
    pub(super) const UNHASHED: Self = Self(1);

    #[inline(always)]
    pub(super) fn new(hash: u64) -> Self {
        Self(mix(hash) | 1)
    }

    #[inline(always)]
    fn stored_in(slot: &ValueField) -> Option<Self> {
        Some(Self(slot.get().bits())).filter(|hash| hash.0 != 0)
    }

    pub(super) fn bits(self) -> u64 {
        self.0
    }
}

/// One round would spread consecutive keys so evenly that all pages would fill up at once.
#[inline(always)]
fn mix(word: u64) -> u64 {
    let round = |word: u64| (word ^ word >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    round(round(word))
}

#[derive(Trace)]
pub(super) struct Head {
    /// Multiplies hashes. Zero in a page of unhashed entries, which all start from the first bucket.
    salt: u64,
    /// There are two to this power of buckets. Zero in a page that holds links to others instead.
    bits: u32,
    used: Length,
}

pub(super) type Page<'gc> = Headed<Head, ValueField<'gc>>;

impl Head {
    pub(super) fn for_links() -> Self {
        Self { salt: 1, bits: 0, used: Length::default() }
    }

    #[inline(always)]
    pub(super) fn has_links(&self) -> bool {
        self.bits == 0
    }

    #[inline(always)]
    pub(super) fn is_hashed(&self) -> bool {
        self.salt != 0
    }
}

/// A page of buckets. All but `find` and `scan` need the table's lock.
#[derive(Clone, Copy)]
pub(super) struct Buckets<'gc> {
    pub(super) page: Gc<'gc, Page<'gc>>,
    pub(super) stride: usize,
}

impl<'gc> Buckets<'gc> {
    /// `count` is a power of two, and `seed` is `None` for unhashed entries.
    #[inline(always)]
    pub(super) fn new(
        cx: Cx<'gc>,
        count: usize,
        stride: usize,
        seed: Option<u64>,
    ) -> Result<Self, OutOfMemory> {
        let salt = seed.map_or(0, |seed| mix(seed) | 1);
        let head = Head { salt, bits: count.ilog2(), used: Length::default() };
        let page = cx.try_alloc_headed(head, count * (1 + stride), |_| ValueField::default())?;
        Ok(Self { page, stride })
    }

    #[inline(always)]
    pub(super) fn count(self) -> usize {
        1 << self.page.head.bits
    }

    #[inline(always)]
    pub(super) fn used(self) -> usize {
        self.page.head.used.get()
    }

    #[inline(always)]
    pub(super) fn is_full(self) -> bool {
        let spare = if self.page.head.is_hashed() { self.count() / 4 } else { 0 };
        self.used() + spare >= self.count()
    }

    #[inline(always)]
    fn bucket(self, index: usize) -> &'gc [ValueField<'gc>] {
        &Gc::as_ref(self.page).items[index * (1 + self.stride)..][..1 + self.stride]
    }

    #[inline(always)]
    fn hash(self, index: usize) -> Option<Hash> {
        Hash::stored_in(&self.bucket(index)[0])
    }

    #[inline(always)]
    fn home(self, hash: Hash) -> usize {
        (hash.0.wrapping_mul(self.page.head.salt) >> (64 - self.page.head.bits)) as usize
    }

    /// Every index once, in the order in which to look for `hash`.
    #[inline(always)]
    fn probes(self, hash: Hash) -> impl Iterator<Item = usize> {
        let (home, count) = (self.home(hash), self.count());
        (home..home + count).map(move |index| index & (count - 1))
    }

    pub(super) fn occupied(self) -> impl Iterator<Item = (Hash, Entry<'gc>)> {
        (0..self.count())
            .filter_map(move |index| Some((self.hash(index)?, &self.bucket(index)[1..])))
    }

    /// The index and the entry of a key.
    #[inline(always)]
    pub(super) fn find(
        self,
        hash: Hash,
        is_key: impl Fn(Entry<'gc>) -> bool,
    ) -> Option<(usize, Entry<'gc>)> {
        for index in self.probes(hash) {
            let (stored, entry) = self.bucket(index).split_first()?;
            if Hash::stored_in(stored)? == hash && is_key(entry) {
                return Some((index, entry));
            }
        }
        None
    }

    /// The same in a page of unhashed entries, which lie side by side.
    #[inline(always)]
    pub(super) fn scan(self, is_key: impl Fn(Entry<'gc>) -> bool) -> Option<(usize, Entry<'gc>)> {
        let (mut rest, mut index) = (&Gc::as_ref(self.page).items, 0);
        loop {
            let (bucket, after) = rest.split_at_checked(1 + self.stride)?;
            Hash::stored_in(&bucket[0])?;
            if is_key(&bucket[1..]) {
                return Some((index, &bucket[1..]));
            }
            (rest, index) = (after, index + 1);
        }
    }

    /// Takes a bucket in a page that is not full, and returns the slots of its entry.
    #[inline(always)]
    pub(super) fn claim(self, cx: Cx<'gc>, hash: Hash) -> Entry<'gc> {
        let vacant = self.probes(hash).find(|&index| self.hash(index).is_none());
        let bucket = self.bucket(vacant.expect("the page is not full"));
        // SAFETY: an odd word is an immediate.
        bucket[0].set(cx, unsafe { Value::from_word(Word::new(hash.0)) });
        self.page.head.used.set(self.used() + 1);
        &bucket[1..]
    }

    /// How many probes come before the entry at `index`.
    pub(super) fn distance_from_home(self, index: usize) -> usize {
        self.hash(index).map_or(0, |hash| index.wrapping_sub(self.home(hash)) & (self.count() - 1))
    }

    pub(super) fn remove(self, cx: Cx<'gc>, mut hole: usize) {
        let mask = self.count() - 1;
        cx.fill(self.bucket(hole), Value::NULL);
        // An entry further along the run moves back into the hole if its probes pass through it.
        let mut next = (hole + 1) & mask;
        while self.hash(next).is_some() {
            if self.distance_from_home(next) >= next.wrapping_sub(hole) & mask {
                cx.copy(self.bucket(hole), self.bucket(next));
                cx.fill(self.bucket(next), Value::NULL);
                hole = next;
            }
            next = (next + 1) & mask;
        }
        self.page.head.used.set(self.used() - 1);
    }
}
