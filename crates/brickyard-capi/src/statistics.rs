//! Statistics and pause events as C structures.

use std::ffi::{CString, c_char, c_void};
use std::time::Duration;

use brickyard::raw;

use crate::arguments::{Data, required};
use crate::collector::CollectorPtr;
use crate::error::{Status, status};

#[repr(C)]
pub struct Statistics {
    collections: [u64; 3],
    background_cycles: u64,
    pauses: u64,
    total_pause_ns: u64,
    p50_pause_ns: u64,
    p99_pause_ns: u64,
    max_pause_ns: u64,
    generation_bytes: [u64; 3],
    live_bytes: u64,
    committed_bytes: u64,
    heap_limit_bytes: u64,
    allocated_bytes: u64,
    promoted_bytes: u64,
    moved_bytes: u64,
    external_bytes: u64,
    finalizer_backlog: u64,
    heaps: u64,
    mutators: u64,
    stalls: u64,
    total_stall_ns: u64,
    max_stall_ns: u64,
}

#[repr(C)]
pub struct Pause {
    index: u64,
    generation: u64,
    reason: *const c_char,
    duration_ns: u64,
    time_to_stop_ns: u64,
    generation_before_bytes: [u64; 3],
    generation_after_bytes: [u64; 3],
    promoted_bytes: u64,
    pinned_bytes: u64,
    moved_bytes: u64,
}

pub type PauseListener = Option<unsafe extern "C" fn(*const Pause, *mut c_void)>;

fn nanos(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}

fn widen(sizes: [usize; 3]) -> [u64; 3] {
    sizes.map(|size| size as u64)
}

impl From<brickyard::Statistics> for Statistics {
    fn from(all: brickyard::Statistics) -> Self {
        let (collections, pauses) = (all.collections(), all.pauses());
        Self {
            collections: [collections.gen0(), collections.gen1(), collections.gen2()],
            background_cycles: collections.background(),
            pauses: pauses.count(),
            total_pause_ns: nanos(pauses.total()),
            p50_pause_ns: nanos(pauses.quantile(0.5)),
            p99_pause_ns: nanos(pauses.quantile(0.99)),
            max_pause_ns: nanos(pauses.max()),
            generation_bytes: widen(all.generation_bytes()),
            live_bytes: all.live_bytes() as u64,
            committed_bytes: all.committed_bytes() as u64,
            heap_limit_bytes: all.heap_limit_bytes() as u64,
            allocated_bytes: all.allocated_bytes(),
            promoted_bytes: all.promoted_bytes(),
            moved_bytes: all.moved_bytes(),
            external_bytes: all.external_bytes() as u64,
            finalizer_backlog: all.finalizer_backlog() as u64,
            heaps: all.heaps() as u64,
            mutators: all.mutators() as u64,
            stalls: all.stalls().count(),
            total_stall_ns: nanos(all.stalls().total()),
            max_stall_ns: nanos(all.stalls().max()),
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_get_statistics(
    collector: CollectorPtr,
    statistics: *mut Statistics,
    size: usize,
) -> Status {
    status(|| {
        let ours = Statistics::from(required(collector, "collector")?.gc.statistics());
        let theirs =
            required((!statistics.is_null()).then_some(statistics.cast::<u8>()), "statistics")?;
        // SAFETY: the header. The caller's structure may be of an older or a newer release.
        unsafe {
            theirs.write_bytes(0, size);
            theirs.copy_from((&raw const ours).cast(), size.min(size_of_val(&ours)));
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_set_pause_listener(
    collector: CollectorPtr,
    listener: PauseListener,
    data: *mut c_void,
) -> Status {
    status(|| {
        let (gc, data) = (&required(collector, "collector")?.gc, Data::new(data));
        let Some(listener) = listener else {
            raw::clear_pause_listener(gc);
            return Ok(());
        };
        raw::set_pause_listener(gc, move |pause| {
            let reason = CString::new(pause.reason().name()).unwrap_or_default();
            let pause = Pause {
                index: pause.index(),
                generation: pause.generation().into(),
                reason: reason.as_ptr(),
                duration_ns: nanos(pause.duration()),
                time_to_stop_ns: nanos(pause.time_to_stop()),
                generation_before_bytes: widen(pause.generation_before_bytes()),
                generation_after_bytes: widen(pause.generation_after_bytes()),
                promoted_bytes: pause.promoted_bytes() as u64,
                pinned_bytes: pause.pinned_bytes() as u64,
                moved_bytes: pause.moved_bytes() as u64,
            };
            // SAFETY: the header.
            unsafe { listener(&raw const pause, data.get()) };
        });
        Ok(())
    })
}
