//! Conservative blocks, through the raw API, on the same heap as the safe objects.

#![expect(unsafe_code, reason = "this is the oracle's use of the raw API")]

use std::sync::atomic::{AtomicU64, Ordering::Release};

use brickyard::raw::{self, Scan};
use brickyard::{Cx, OutOfMemory, Value, ValueField};

use crate::kind::Kind;
use crate::link::Stamp;

/// A block is a stamp, the number of its cells, and the cells.
pub const HEAD_WORDS: usize = 2;

/// # Safety
/// `address` is that of a live object of the collector that `cx` is in.
pub unsafe fn value_at<'gc>(_: Cx<'gc>, address: u64) -> Value<'gc> {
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
    let allocate =
        if len % 4 == 3 { raw::Mutator::alloc_untyped } else { raw::Mutator::alloc_bare };
    // SAFETY: it is inside, and no view of a block reads its header. Nothing can be collected, as the
    // thread is inside through `cx` too.
    let block = unsafe { allocate(raw, (HEAD_WORDS + len) * 8, scan) };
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
