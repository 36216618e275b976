//! `lru`: a hash table and a recency list under a byte budget, with value sizes that shift.

use brickyard::{Atomic, Cx, Field, Gc, OutOfMemory, Rootable, Rooted, Trace};

use crate::Params;
use crate::random::{Random, mix};
use crate::team::Stopped;
use crate::worker::Worker;

const BATCH: u64 = 32;
const BUCKETS: usize = 1 << 19;
/// What an entry is charged besides its value.
const OVERHEAD: usize = 112;
/// The least value length in each phase. The greatest is four times that.
const PHASES: [u64; 6] = [32, 512, 64, 2048, 16, 256];

#[derive(Trace)]
struct Entry<'gc> {
    hash: u64,
    key: Gc<'gc, [u8]>,
    value: Atomic<'gc, Gc<'gc, [u8]>>,
    chain: Field<'gc, Entry<'gc>>,
    newer: Field<'gc, Entry<'gc>>,
    older: Field<'gc, Entry<'gc>>,
}

type EntryRef<'gc> = Gc<'gc, Entry<'gc>>;

#[derive(Rootable)]
struct Cache<'gc> {
    buckets: Gc<'gc, [Field<'gc, Entry<'gc>>]>,
    newest: Option<EntryRef<'gc>>,
    oldest: Option<EntryRef<'gc>>,
    charged: usize,
    budget: usize,
}

/// `user:` and the decimal digits of `k`, lowest first.
fn key_of<'gc>(cx: Cx<'gc>, mut k: u64) -> Result<Gc<'gc, [u8]>, OutOfMemory> {
    let mut key = *b"user:00000000";
    for digit in &mut key[5..] {
        *digit += (k % 10) as u8;
        k /= 10;
    }
    cx.try_alloc_slice(&key)
}

fn value_of<'gc>(cx: Cx<'gc>, least: u64, r: u64) -> Result<Gc<'gc, [u8]>, OutOfMemory> {
    cx.try_alloc_array((least + r % (3 * least)) as usize, |_| (r >> 32) as u8)
}

impl<'gc> Cache<'gc> {
    fn bucket(&self, hash: u64) -> &'gc Field<'gc, Entry<'gc>> {
        &Gc::as_ref(self.buckets)[hash as usize % BUCKETS]
    }

    fn unlink(&mut self, cx: Cx<'gc>, entry: EntryRef<'gc>) {
        let (newer, older) = (entry.newer.get(), entry.older.get());
        match newer {
            Some(newer) => newer.older.set(cx, older),
            None => self.newest = older,
        }
        match older {
            Some(older) => older.newer.set(cx, newer),
            None => self.oldest = newer,
        }
    }

    fn push(&mut self, cx: Cx<'gc>, entry: EntryRef<'gc>) {
        entry.newer.set(cx, None);
        entry.older.set(cx, self.newest);
        match self.newest.replace(entry) {
            Some(newest) => newest.newer.set(cx, Some(entry)),
            None => self.oldest = Some(entry),
        }
    }

    fn evict(&mut self, cx: Cx<'gc>) {
        let victim = self.oldest.expect("only entries are charged");
        self.unlink(cx, victim);
        let mut link = self.bucket(victim.hash);
        while let Some(other) = link.get().filter(|&other| !Gc::ptr_eq(other, victim)) {
            link = &Gc::as_ref(other).chain;
        }
        link.set(cx, victim.chain.get());
        self.charged -= victim.value.get().len() + OVERHEAD;
    }

    fn request(
        &mut self,
        cx: Cx<'gc>,
        k: u64,
        least: u64,
        random: &mut Random,
    ) -> Result<u64, OutOfMemory> {
        let (key, hash, r) = (key_of(cx, k)?, mix(k), random.next());
        let bucket = self.bucket(hash);
        let mut found = bucket.get();
        while let Some(other) = found.filter(|e| e.hash != hash || *e.key != *key) {
            found = other.chain.get();
        }
        let entry = if let Some(entry) = found {
            if r >> 61 == 0 {
                let value = value_of(cx, least, r)?;
                self.charged = self.charged + value.len() - entry.value.get().len();
                entry.value.set(cx, value);
            }
            self.unlink(cx, entry);
            entry
        } else {
            let value = value_of(cx, least, r)?;
            let entry = cx.try_alloc(Entry {
                hash,
                key,
                value: Atomic::new(value),
                chain: Field::new(bucket.get()),
                newer: Field::empty(),
                older: Field::empty(),
            })?;
            bucket.set(cx, Some(entry));
            self.charged += value.len() + OVERHEAD;
            entry
        };
        self.push(cx, entry);
        while self.charged > self.budget {
            self.evict(cx);
        }
        let value = entry.value.get();
        Ok(value.len() as u64 + u64::from(value[value.len() - 1]))
    }
}

pub(super) fn run(worker: &mut Worker<'_>, params: Params) -> Result<(), Stopped> {
    let budget = params.size << 20;
    let buckets = worker.empty_array::<Field<Entry>>(BUCKETS)?;
    let mut cache: Rooted<Cache> = worker.mutator.enter(|cx| {
        cx.rooted(Cache {
            buckets: buckets.get(cx),
            newest: None,
            oldest: None,
            charged: 0,
            budget,
        })
    });
    let warm = budget as u64 / 192;
    worker.repeat(warm, |cx, steps| {
        let cache = cache.get_mut(cx);
        steps.resume(cx, |i, random| cache.request(cx, warm - i, PHASES[0], random))
    })?;
    worker.operate(BATCH, |cx, steps| {
        let cache = cache.get_mut(cx);
        steps.resume(cx, |i, random| {
            let r = random.next();
            let octave = 1 << (r % 26);
            let least = PHASES[(i * PHASES.len() as u64 / params.ops) as usize];
            cache.request(cx, octave + (r >> 32 & (octave - 1)), least, random)
        })
    })?;
    worker.data_is_live();
    Ok(())
}
