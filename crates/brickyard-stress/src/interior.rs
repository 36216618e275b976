//! Ambiguous roots, through the raw API.

#![expect(unsafe_code, reason = "this is the oracle's use of the raw API")]

use brickyard::raw::{self, HandleKind, Roots, StackScan, Word};
use brickyard::{Collection, Mutator};
use fastrand::Rng;

use crate::block::value_at;
use crate::fault::Fault;
use crate::link::{Item, Link, confirm};
use crate::roots::{OwnRoots, REGISTERS};
use crate::round::Round;
use crate::tally::Count;

/// Where the only root of an object is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Holder {
    Stack,
    Range,
    InteriorHandle,
}

/// Takes an object out of a register and, over a collection, holds it only by a pointer into
/// its middle, among words that point anywhere near.
pub fn hold_by_interior(
    rng: &mut Rng,
    roots: &mut OwnRoots,
    safe: &mut Mutator,
    round: &Round,
) -> Result<(), Fault> {
    let (gc, world, register) = (round.gc, round.world, rng.usize(..REGISTERS));
    let holder = [Holder::Stack, Holder::Range, Holder::InteriorHandle][rng.usize(..3)];
    let scan = if holder == Holder::Stack { StackScan::Conservative } else { StackScan::Never };
    round.allow_false_retention();
    let raw = raw::Mutator::attach(gc, scan)?;
    let taken = safe.enter(|cx| {
        let item = std::mem::replace(&mut roots.registers.get_mut(cx)[register], Item::NULL);
        let open = |_| Ok((item.tagged(0).link, item.address(), world.open(item)?.node().bytes));
        item.kind().map(open).transpose() as Result<_, Fault>
    })?;
    let Some((link, address, bytes)) = taken else { return Ok(()) };

    // `raw` is inside, so the object is still there.
    let offset = rng.usize(..bytes) as u64;
    let mut words = [address as u64 + offset; 8];
    for word in &mut words[1..] {
        *word = word.wrapping_add_signed(rng.i64(-1 << 20..1 << 20) >> rng.u32(..16));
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
    raw.outside(|| gc.collect(collection[rng.usize(..3)]))??;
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
        roots.registers.get_mut(cx)[register] = item;
        world.open(item)?.compare(cx, drop)
    })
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
