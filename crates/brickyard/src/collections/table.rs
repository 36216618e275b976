//! The untyped hash table under the maps and the set.
//!
//! It starts as one page of buckets, which doubles. A page that would grow too large is split
//! instead, by the next few bits of its hashes, and a page of links takes its place. So an insertion
//! rebuilds a bounded number of entries, however many the table has.
//!
//! A table may start *unhashed*: its few entries are simply compared in turn, which spares the
//! environments and objects of a typical program all hashing.

use super::buckets::{Buckets, Entry, Hash, Head, Page};
use crate::reference::FromValue;
use crate::{Cx, Gc, OutOfMemory, Trace, Value, ValueField};

const MIN_BUCKETS: usize = 4;
const MOST_UNHASHED: usize = 8;
const MOST_BUCKETS: usize = 512;
const LINK_BITS: u32 = 5;
const LINKS: usize = 1 << LINK_BITS;
/// Hashes that agree this far are probably all the same, and splitting would not part them.
const MOST_LEVELS: u32 = 8;

/// What a table needs to know about its entries, when it grows.
pub(super) trait Entries<'gc> {
    /// The slots of each.
    const STRIDE: usize;
    const STARTS_UNHASHED: bool;

    /// The hash of an entry that has had none so far.
    fn hash(&self, cx: Cx<'gc>, entry: Entry<'gc>) -> u64;

    /// False lets the table drop the entry.
    fn is_wanted(&self, _: Entry<'gc>) -> bool {
        true
    }

    /// Told how many entries have been dropped.
    fn note_dropped(&self, _: Cx<'gc>, _count: usize) {}
}

/// All but `find` and `is_hashed` need the holder's lock.
#[derive(Default, Trace)]
pub(super) struct Table<'gc> {
    /// Null or a `Page`, as is each link.
    root: ValueField<'gc>,
}

/// Where a hash leads.
struct Place<'a, 'gc> {
    link: &'a ValueField<'gc>,
    level: u32,
    page: Option<Gc<'gc, Page<'gc>>>,
    hash: Hash,
}

/// An entry that was found.
pub(super) struct Found<'gc> {
    buckets: Buckets<'gc>,
    index: usize,
    pub(super) entry: Entry<'gc>,
}

impl<'gc> Found<'gc> {
    pub(super) fn remove(self, cx: Cx<'gc>) {
        self.buckets.remove(cx, self.index);
    }
}

#[inline(always)]
fn follow<'gc>(link: &ValueField<'gc>) -> Option<Gc<'gc, Page<'gc>>> {
    // SAFETY: this is called on the root, and on the slots of pages that have links.
    unsafe { Option::from_value(link.get()) }
}

fn link_index(hash: Hash, level: u32) -> usize {
    (hash.bits() >> (64 - LINK_BITS * (level + 1))) as usize % LINKS
}

impl<'gc> Table<'gc> {
    #[inline(always)]
    pub(super) fn is_hashed(&self) -> bool {
        follow(&self.root).is_some_and(|page| page.head.is_hashed())
    }

    /// Calls `hash` only if the table has hashes.
    #[inline(always)]
    fn locate<E: Entries<'gc>>(&self, hash: impl FnOnce() -> u64) -> Place<'_, 'gc> {
        let (mut link, mut level, mut page) = (&self.root, 0, follow(&self.root));
        if E::STARTS_UNHASHED && !page.is_some_and(|page| page.head.is_hashed()) {
            return Place { link, level, page, hash: Hash::UNHASHED };
        }
        let hash = Hash::new(hash());
        while let Some(links) = page.filter(|page| page.head.has_links()) {
            link = &Gc::as_ref(links).items[link_index(hash, level)];
            (level, page) = (level + 1, follow(link));
        }
        Place { link, level, page, hash }
    }

    #[inline(always)]
    pub(super) fn find<E: Entries<'gc>>(
        &self,
        hash: impl FnOnce() -> u64,
        is_key: impl Fn(Entry<'gc>) -> bool,
    ) -> Option<Found<'gc>> {
        let Place { page, hash, .. } = self.locate::<E>(hash);
        let buckets = Buckets { page: page?, stride: E::STRIDE };
        let is_unhashed = E::STARTS_UNHASHED && !buckets.page.head.is_hashed();
        let (index, entry) =
            if is_unhashed { buckets.scan(is_key) } else { buckets.find(hash, is_key) }?;
        Some(Found { buckets, index, entry })
    }

    /// Makes an entry for a key that is absent, which the caller must fill.
    #[inline(always)]
    pub(super) fn add<E: Entries<'gc>>(
        &self,
        cx: Cx<'gc>,
        entries: &E,
        hash: impl Fn() -> u64,
    ) -> Result<Entry<'gc>, OutOfMemory> {
        loop {
            let place = self.locate::<E>(&hash);
            let buckets = match place.page.map(|page| Buckets { page, stride: E::STRIDE }) {
                Some(buckets) if buckets.is_full() => {
                    place.link.set(cx, rebuild(cx, entries, buckets, place.level)?);
                    continue;
                }
                Some(buckets) => buckets,
                None => {
                    let is_hashed = !E::STARTS_UNHASHED || place.level != 0;
                    let seed = is_hashed.then_some(place.hash.bits());
                    let buckets = Buckets::new(cx, MIN_BUCKETS, E::STRIDE, seed)?;
                    place.link.set(cx, buckets.page.into());
                    buckets
                }
            };
            return Ok(buckets.claim(cx, place.hash));
        }
    }

    pub(super) fn for_each<E: Entries<'gc>>(&self, mut each: impl FnMut(Entry<'gc>)) {
        let mut pages = Vec::from_iter(follow(&self.root));
        while let Some(page) = pages.pop() {
            if page.head.has_links() {
                pages.extend(page.items.iter().filter_map(follow));
            } else {
                Buckets { page, stride: E::STRIDE }.occupied().for_each(|(_, entry)| each(entry));
            }
        }
    }

    pub(super) fn clear(&self, cx: Cx<'gc>) {
        self.root.set(cx, Value::NULL);
    }
}

/// What replaces a full page. Hashed pages are left at most half full, so that rebuilding costs a
/// constant for each addition.
#[inline(never)]
fn rebuild<'gc, E: Entries<'gc>>(
    cx: Cx<'gc>,
    entries: &E,
    full: Buckets<'gc>,
    level: u32,
) -> Result<Value<'gc>, OutOfMemory> {
    let was_hashed = full.page.head.is_hashed();
    if !was_hashed && full.count() < MOST_UNHASHED {
        let larger = Buckets::new(cx, full.count() * 2, E::STRIDE, None)?;
        full.occupied().for_each(|(hash, entry)| cx.copy(larger.claim(cx, hash), entry));
        return Ok(larger.page.into());
    }
    let wanted = full.occupied().filter(|(_, entry)| entries.is_wanted(entry));
    let hashed =
        |(hash, entry)| (if was_hashed { hash } else { Hash::new(entries.hash(cx, entry)) }, entry);
    let mut kept: Vec<_> = wanted.map(hashed).collect();
    entries.note_dropped(cx, full.used() - kept.len());
    // The old page's address differs from table to table, even where their entries do not.
    let seed = Value::from(full.page).bits() ^ u64::from(cx.identity_hash(full.page)) << 40;
    let page_of = |kept: &[(Hash, Entry<'gc>)]| {
        let count = (kept.len() * 2).next_power_of_two().max(MIN_BUCKETS);
        let buckets = Buckets::new(cx, count, E::STRIDE, Some(seed))?;
        kept.iter().for_each(|&(hash, entry)| cx.copy(buckets.claim(cx, hash), entry));
        Ok(Value::from(buckets.page))
    };
    if kept.len() * 2 <= MOST_BUCKETS || level == MOST_LEVELS {
        return page_of(&kept);
    }
    let mut links = [Value::NULL; LINKS];
    kept.sort_unstable_by_key(|&(hash, _)| link_index(hash, level));
    for part in kept.chunk_by(|a, b| link_index(a.0, level) == link_index(b.0, level)) {
        links[link_index(part[0].0, level)] = page_of(part)?;
    }
    let page: Gc<Page> =
        cx.try_alloc_headed(Head::for_links(), LINKS, |index| ValueField::new(links[index]))?;
    Ok(page.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Collector;

    struct Numbers;

    impl<'gc> Entries<'gc> for Numbers {
        const STRIDE: usize = 1;
        const STARTS_UNHASHED: bool = true;

        fn hash(&self, _: Cx<'gc>, entry: Entry<'gc>) -> u64 {
            entry[0].get().bits()
        }
    }

    /// Fills a table, and returns its own order and how many buckets the insertions passed over.
    fn fill<'gc>(cx: Cx<'gc>, keys: &[Value<'gc>]) -> (Vec<Value<'gc>>, usize) {
        let (table, mut passed, mut order) = (Table::default(), 0, Vec::new());
        for &key in keys {
            table.add(cx, &Numbers, || key.bits()).unwrap()[0].set(cx, key);
            let found =
                table.find::<Numbers>(|| key.bits(), |entry| entry[0].get() == key).unwrap();
            passed += found.buckets.distance_from_home(found.index);
        }
        table.for_each::<Numbers>(|entry| order.push(entry[0].get()));
        (order, passed)
    }

    #[test]
    fn filling_a_table_in_the_order_of_another_takes_a_few_probes_an_entry() {
        Collector::builder().build().unwrap().attach().enter(|cx| {
            for count in [380, 11_000, 50_000] {
                let (order, passed) = fill(cx, &Vec::from_iter((0..count).map(Value::from)));
                let most = 8 * count as usize;
                assert!(passed < most && fill(cx, &order).1 < most, "{count} entries");
            }
        });
    }
}
