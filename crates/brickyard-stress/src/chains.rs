//! A weak table of chained ephemerons whose keys have finalizers with data, through the raw API.
//!
//! It lasts for a few collections, beside whatever the other threads do, and has a shadow of its own:
//! the number that each live key's value should have.

#![expect(unsafe_code, reason = "this is the oracle's use of the raw API")]

use brickyard::raw::{self, Handle, HandleKind, Object, StackScan, Word};
use brickyard::{Collection, Cx, Mutator, OutOfMemory, Value, ValueField};
use fastrand::Rng;

use crate::fault::Fault;
use crate::round::Round;
use crate::steps::Halt;
use crate::tally::Count;
use crate::world::World;

const BUCKETS: usize = 3;
const MOST_STEPS: usize = 60;

struct Entry {
    key: Handle,
    bucket: usize,
    value: u64,
}

/// Its mutator is inside except while it collects, so an object that `safe` makes is still there.
struct Table<'a> {
    raw: raw::Mutator,
    safe: &'a mut Mutator,
    world: &'static World,
    buckets: Handle,
    entries: Vec<Entry>,
}

fn make(
    safe: &mut Mutator,
    allocate: impl for<'gc> FnOnce(Cx<'gc>) -> Result<Value<'gc>, OutOfMemory>,
) -> Result<Word, Halt> {
    Ok(Word::new(safe.enter(|cx| allocate(cx).map(Value::bits))?))
}

fn object(word: Word) -> Object {
    word.object().expect("it is a reference")
}

/// # Safety
/// The word is a live object of at least `index + 1` words.
unsafe fn number(word: Word, index: usize) -> u64 {
    // SAFETY: the word is there.
    unsafe { object(word).slot(index).load() }.bits()
}

/// A key is a number. Its finalizer's data is that number, and the address of the world.
fn check_data(_: &raw::Mutator, key: Object, data: Word) {
    // SAFETY: both are kept for the call, and the world is never freed.
    unsafe {
        assert_eq!(number(data, 0), number(key.into(), 0), "a finalizer got the wrong data");
        let world = &*std::ptr::with_exposed_provenance::<World>(number(data, 1) as usize);
        world.tally.bump(Count::Finalized);
        world.tally.bump(Count::FinalizedWithData);
    }
}

impl Table<'_> {
    fn chain(&self, bucket: usize) -> raw::Slot {
        // SAFETY: it is inside, and owns the handle; the items follow the length.
        object(unsafe { self.raw.handle_get(&self.buckets) }).slot(1 + bucket)
    }

    fn boxed(&mut self, value: u64) -> Result<Word, Halt> {
        make(self.safe, |cx| Ok(cx.try_alloc(value)?.into()))
    }

    fn insert(&mut self, rng: &mut Rng) -> Result<(), Halt> {
        let (name, value, bucket) = (rng.u64(..), rng.u64(..), rng.usize(..BUCKETS));
        let world = std::ptr::from_ref(self.world).expose_provenance() as u64;
        let data = make(self.safe, |cx| Ok(cx.try_alloc([name, world])?.into()))?;
        let (key, boxed) = (self.boxed(name)?, self.boxed(value)?);
        // SAFETY: it is inside and the words are live; the handle carries the key across the allocation.
        unsafe {
            if rng.bool() {
                self.raw.add_finalizer_with_data(object(key), check_data, data);
            }
            let handle = self.raw.handle(key, HandleKind::Strong);
            let entry = self.raw.ephemeron(key, boxed).map_err(|_| Halt::Refused)?;
            self.raw.chain_push(self.chain(bucket), entry).map_err(Fault::from)?;
            self.entries.push(Entry { key: handle, bucket, value });
        }
        Ok(())
    }

    /// The ephemeron of a live key, which must have the right value.
    fn look_up(&self, entry: &Entry) -> Result<Object, Fault> {
        // SAFETY: it is inside, and owns the handle; every value is a number.
        unsafe {
            let found =
                self.raw.chain_find(self.chain(entry.bucket), self.raw.handle_get(&entry.key))?;
            let found = found.ok_or_else(|| Fault::new("a live key is not in its chain"))?;
            let is_right = number(self.raw.ephemeron_value(found)?, 0) == entry.value;
            is_right
                .then_some(found)
                .ok_or_else(|| Fault::new("a chained ephemeron has the wrong value"))
        }
    }

    fn step(&mut self, rng: &mut Rng) -> Result<(), Halt> {
        self.world.tally.bump(Count::ChainSteps);
        let (choice, index) = (rng.u8(..8), rng.usize(..=self.entries.len()));
        let Some(entry) = self.entries.get(index).filter(|_| choice < 5) else {
            return self.insert(rng);
        };
        let found = self.look_up(entry)?;
        match choice {
            0 => drop(self.entries.swap_remove(index)),
            // SAFETY: it is inside, and nothing has been collected since the ephemeron was found.
            1 => unsafe {
                self.raw.clear_ephemeron(found).map_err(Fault::from)?;
                self.entries.swap_remove(index);
            },
            // SAFETY: the same; every value is a number.
            _ => unsafe {
                let value = rng.u64(..);
                let boxed = self.boxed(value)?;
                let old = self.raw.swap_ephemeron_value(found, boxed).map_err(Fault::from)?;
                if number(old, 0) != std::mem::replace(&mut self.entries[index].value, value) {
                    return Err(Fault::new("a swap gave the wrong value").into());
                }
            },
        }
        Ok(())
    }
}

pub fn use_chains(rng: &mut Rng, safe: &mut Mutator, round: &Round) -> Result<(), Halt> {
    let raw = raw::Mutator::attach(round.gc, StackScan::Never).map_err(Fault::from)?;
    let buckets =
        make(safe, |cx| Ok(cx.try_alloc_array(BUCKETS, |_| ValueField::new(Value::NULL))?.into()))?;
    // SAFETY: it is inside, and the array is live.
    let buckets = unsafe { raw.handle(buckets, HandleKind::Strong) };
    let mut table = Table { raw, safe, world: round.world, buckets, entries: Vec::new() };
    for _ in 0..3 {
        (0..rng.usize(..MOST_STEPS)).try_for_each(|_| table.step(rng))?;
        let what = [Collection::Gen0, Collection::Gen1, Collection::Background][rng.usize(..3)];
        table.raw.outside(|| round.gc.collect(what)).flatten().map_err(Fault::from)?;
        table.entries.iter().try_for_each(|entry| table.look_up(entry).map(drop))?;
    }
    Ok(())
}
