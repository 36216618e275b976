//! `buffers`: byte and reference arrays of 1 KiB to 4 MiB, of which a window is kept.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use brickyard::{Cx, Field, OutOfMemory, Trace, Value, ValueField};

use crate::Params;
use crate::random::Random;
use crate::team::Stopped;
use crate::worker::Worker;

const BATCH: u64 = 1;
const BYTE_STRIDE: usize = 256;
const ITEM_STRIDE: usize = 128;
/// The longest array of references, with its items.
const LARGEST_STEP: usize = (4 << 20) + (64 << 10);

#[derive(Trace)]
struct Item(u64);

fn buffer<'gc>(cx: Cx<'gc>, random: &mut Random) -> Result<Value<'gc>, OutOfMemory> {
    let r = random.next();
    let octave = 1024 << (r % 12);
    let bytes = octave + ((r >> 16) as usize & (octave - 1));
    if r >> 62 == 0 {
        let items = cx.try_alloc_array(bytes / 8, |_| Field::empty())?;
        for k in (0..items.len()).step_by(ITEM_STRIDE) {
            items[k].set(cx, Some(cx.try_alloc(Item(r.wrapping_add(k as u64)))?));
        }
        Ok(items.into())
    } else {
        let bytes = cx.try_alloc_array(bytes, |_| AtomicU8::new(0))?;
        bytes.iter().step_by(BYTE_STRIDE).for_each(|byte| byte.store((r >> 40) as u8, Relaxed));
        Ok(bytes.into())
    }
}

/// The length, and the last position written.
fn digest(buffer: Value<'_>) -> u64 {
    if let Some(bytes) = buffer.downcast::<[AtomicU8]>() {
        let last = &bytes[(bytes.len() - 1) / BYTE_STRIDE * BYTE_STRIDE];
        bytes.len() as u64 + u64::from(last.load(Relaxed))
    } else {
        let items = buffer.downcast::<[Field<Item>]>().expect("the window is full");
        let last = items[(items.len() - 1) / ITEM_STRIDE * ITEM_STRIDE].get();
        last.expect("it was written").0.wrapping_add(items.len() as u64)
    }
}

pub(super) fn run(worker: &mut Worker<'_>, params: Params) -> Result<(), Stopped> {
    let size = params.size as u64;
    let window = worker.empty_array::<ValueField>(params.size)?;
    worker.steps_allocate_up_to(LARGEST_STEP);
    worker.repeat(size, |cx, steps| {
        let window = &*window.get(cx);
        steps.resume(cx, |k, random| {
            window[k as usize].set(cx, buffer(cx, random)?);
            Ok(0)
        })
    })?;
    worker.operate(BATCH, |cx, steps| {
        let window = &*window.get(cx);
        steps.resume(cx, |_, random| {
            let (r, new) = (random.next(), buffer(cx, random)?);
            if r >> 63 == 0 {
                return Ok(digest(new));
            }
            let slot = &window[(r % size) as usize];
            let sum = digest(slot.get());
            slot.set(cx, new);
            Ok(sum)
        })
    })?;
    worker.data_is_live();
    Ok(())
}
