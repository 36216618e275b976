//! `ring`: each message stays in a thread's ring until the ring comes round again.

use brickyard::Field;

use crate::Params;
use crate::team::Stopped;
use crate::worker::Worker;

const BATCH: u64 = 16;
const MESSAGE_LENGTH: usize = 1024;

pub(super) fn run(worker: &mut Worker<'_>, params: Params) -> Result<(), Stopped> {
    let ring = worker.empty_array::<Field<[u8]>>(params.size)?;
    worker.operate(BATCH, |cx, steps| {
        let ring = &*ring.get(cx);
        steps.resume(cx, |index, random| {
            let slot = &ring[index as usize % ring.len()];
            let ends =
                slot.get().map_or(0, |old| u64::from(old[0]) + u64::from(old[old.len() - 1]));
            let byte = random.next() as u8;
            slot.set(cx, Some(cx.try_alloc_array(MESSAGE_LENGTH, |_| byte)?));
            Ok(ends)
        })
    })?;
    worker.data_is_live();
    Ok(())
}
