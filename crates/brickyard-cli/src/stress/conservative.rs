//! Conservative blocks and roots, through the raw API, on the same heap as the safe objects.

#![expect(unsafe_code, reason = "this is the oracle's use of the raw API")]

use std::sync::atomic::{AtomicU64, Ordering::Release};

use brickyard::raw::{self, HandleKind, Roots, Scan, StackScan, Word};
use brickyard::{Collection, Cx, Mutator, OutOfMemory, Value, ValueField};

use super::check::{Fault, confirm};
use super::link::{Item, Link, Stamp};
use super::objects::Kind;
use super::roots::REGISTERS;
use super::rounds::Round;
use super::tally::Count;
use super::worker::Worker;

/// A block is a stamp, the number of its cells, and the cells.
pub const HEAD_WORDS: usize = 2;

/// # Safety
/// `address` is that of a live object of the collector that `cx` is in.
unsafe fn value_at<'gc>(_: Cx<'gc>, address: u64) -> Value<'gc> {
    // SAFETY: a value is its bits, and these are a reference that is valid in this entry.
    unsafe { std::mem::transmute(address) }
}

/// Allocates a block of a conservative kind. `raw` is this thread's, and outside the heap.
pub fn allocate_block<'gc>(
    cx: Cx<'gc>,
    raw: &raw::Mutator,
    stamp: Stamp,
    len: usize,
    mut cell: impl FnMut() -> Value<'gc>,
) -> Result<Value<'gc>, OutOfMemory> {
    let scan = match stamp.kind() {
        Kind::Unbarriered => Scan::Unbarriered,
        _ => Scan::Conservative,
    };
    raw.enter().expect("it is outside");
    // SAFETY: it is inside. Nothing can be collected, as the thread is inside through `cx` too.
    let block = unsafe { raw.alloc_untyped((HEAD_WORDS + len) * 8, scan) };
    raw.leave().expect("it is inside");
    let block = block.map_err(|_| OutOfMemory)?.as_ptr().cast::<u64>();
    let words = [stamp.bits(), len as u64].into_iter().chain((0..len).map(|_| cell().bits()));
    // SAFETY: the block has room for these words, and is new and unshared, so it needs no barrier.
    unsafe {
        words.enumerate().for_each(|(index, word)| block.add(index).write(word));
        Ok(value_at(cx, block.expose_provenance() as u64))
    }
}

/// The cells of a block, whose stamp says that it is one.
pub fn cells_of<'gc>(block: Value<'gc>) -> Option<&'gc [ValueField<'gc>]> {
    let address = Value::from(block.as_gc()?).bits() as usize;
    let words = std::ptr::with_exposed_provenance::<u64>(address);
    // SAFETY: `allocate_block` wrote the count and the cells, and a cell is one atomic word.
    Some(unsafe {
        std::slice::from_raw_parts(words.add(HEAD_WORDS).cast(), *words.add(1) as usize)
    })
}

/// Writes a cell of an unbarriered block as unchanged C code would.
pub fn store_plainly<'gc>(cell: &ValueField<'gc>, value: Value<'gc>) {
    // SAFETY: a cell is one atomic word, and every collection scans all of such a block.
    unsafe { &*std::ptr::from_ref(cell).cast::<AtomicU64>() }.store(value.bits(), Release);
}

/// Where the only root of an object is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Holder {
    Stack,
    Range,
    InteriorHandle,
}

impl Worker {
    /// Takes an object out of a register and, over a collection, holds it only by a pointer into
    /// its middle, among words that point anywhere near.
    pub fn hold_by_interior(&mut self, safe: &mut Mutator, round: &Round) -> Result<(), Fault> {
        let (gc, world, register) = (round.gc, round.world, self.rng.usize(..REGISTERS));
        let holder = [Holder::Stack, Holder::Range, Holder::InteriorHandle][self.rng.usize(..3)];
        let scan = if holder == Holder::Stack { StackScan::Conservative } else { StackScan::Never };
        round.allow_false_retention();
        let raw = raw::Mutator::attach(gc, scan)?;
        let taken = safe.enter(|cx| {
            let item =
                std::mem::replace(&mut self.roots.registers.get_mut(cx)[register], Item::NULL);
            let open =
                |_| Ok((item.tagged(0).link, item.address(), world.open(item)?.node().bytes));
            item.kind().map(open).transpose() as Result<_, Fault>
        })?;
        let Some((link, address, bytes)) = taken else { return Ok(()) };

        // `raw` is inside, so the object is still there.
        let offset = self.rng.usize(..bytes) as u64;
        let mut words = [address as u64 + offset; 8];
        for word in &mut words[1..] {
            *word = word.wrapping_add_signed(self.rng.i64(-1 << 20..1 << 20) >> self.rng.u32(..16));
        }
        let range = Box::new(words);
        // SAFETY: the range outlives its registration, and the handle's word is inside a live object.
        let (_registered, handle) = unsafe {
            let register = || Roots::range(gc, range.as_ptr().cast(), size_of_val(&*range));
            let handle = || raw.handle(Word::new(words[0]), HandleKind::Interior);
            (
                (holder == Holder::Range).then(register).transpose()?,
                (holder == Holder::InteriorHandle).then(handle),
            )
        };
        std::hint::black_box(&mut words);
        let collection = [Collection::Gen0, Collection::Gen1, Collection::Background];
        raw.outside(|| gc.collect(collection[self.rng.usize(..3)]))??;
        world.tally.bump(Count::HeldByInterior);

        // SAFETY: it is inside, and owns the handle.
        let interior =
            || handle.as_ref().map_or(words[0], |handle| unsafe { raw.handle_get(handle) }.bits());
        // SAFETY: it is inside, and nothing is done with what the stray word leads to.
        unsafe { raw.find_object(Word::new(words[1])) }?;
        find(&raw, link, interior, offset)?;
        safe.enter(|cx| {
            // SAFETY: its root has kept it, and `raw` has been inside since the root was read.
            let value = unsafe { value_at(cx, interior() - offset) };
            let item = confirm(value, link, "an interior pointer")?;
            self.roots.registers.get_mut(cx)[register] = item;
            world.open(item)?.compare(cx, drop)
        })
    }
}

/// Looks an object up by an interior pointer. The answer counts unless it moved during the lookup.
fn find(
    raw: &raw::Mutator,
    link: Link,
    interior: impl Fn() -> u64,
    offset: u64,
) -> Result<(), Fault> {
    let before = interior();
    // SAFETY: it is inside, and the result is only compared.
    let found = unsafe { raw.find_object(Word::new(before)) }?;
    if interior() != before || found.is_some_and(|found| found.as_ptr() as u64 == before - offset) {
        return Ok(());
    }
    Err(Fault::new(format_args!("{link}: looking up {before:#x}, inside it, found {found:?}")))
}
