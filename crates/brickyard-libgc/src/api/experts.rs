//! What only a few runtimes use: disclaim procedures, toggle references and mark bits.

use std::ffi::c_int;
use std::sync::OnceLock;

use brickyard_core::Address;

use super::allocate::allocate;
use super::{SUCCESS, forward};
use crate::base::lock::lock;
use crate::base::messages::unsupported;
use crate::base::{NULL, WORD, load};
use crate::collect::disclaim::{self, CONDEMNED, Disclaimer};
use crate::collect::finalizers::Function;
use crate::collect::roots::with_pushed;
use crate::collect::start::{allow_displacement, started};
use crate::collect::toggles::{ON_TOGGLE, TOGGLES};
use crate::collect::{may_pause, program};
use crate::heap::instance::Cell;
use crate::heap::kind::{Kind, usable_size};

/// `struct GC_finalizer_closure`.
#[repr(C)]
struct Closure {
    function: Function,
    data: Address,
}

forward! {
    GC_init_finalized_malloc() = _ = finalized_kind();
}

#[unsafe(no_mangle)]
extern "C" fn GC_register_disclaim_proc(
    kind: c_int,
    procedure: extern "C" fn(Address) -> c_int,
    is_ordered: c_int,
) {
    let kind = Some(Kind::numbered(kind)).filter(|kind| kind.trailer_bytes() != 0);
    let kind = kind.unwrap_or_else(|| unsupported("GC_register_disclaim_proc for a plain kind"));
    disclaim::register(&lock(), kind, Disclaimer { procedure, is_ordered: is_ordered != 0 });
}

/// Its objects start with a pointer to their closure.
fn finalized_kind() -> Kind {
    extern "C" fn finalize(object: Address) -> c_int {
        // SAFETY: by the header the closure lasts as long as the object.
        if let Some(closure) = unsafe { load(object).as_ptr::<Closure>().as_ref() } {
            (closure.function)(object + WORD, closure.data);
        }
        0
    }
    static KIND: OnceLock<Kind> = OnceLock::new();
    KIND.get().copied().unwrap_or_else(|| {
        let held = lock();
        *KIND.get_or_init(|| {
            let kind = Kind::new(&held, 0, true);
            disclaim::register(&held, kind, Disclaimer { procedure: finalize, is_ordered: true });
            allow_displacement(&held, WORD);
            kind
        })
    })
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_finalized_malloc(bytes: usize, closure: Address) -> Address {
    let object = allocate(bytes.saturating_add(WORD), finalized_kind());
    if object == NULL {
        return NULL;
    }
    // SAFETY: it is new, and has the word.
    unsafe { object.as_ptr::<Address>().write(closure) };
    object + WORD
}

#[unsafe(no_mangle)]
extern "C" fn GC_toggleref_add(object: Address, is_strong: c_int) -> c_int {
    TOGGLES.get(&lock()).extend(ON_TOGGLE.get().map(|_| (object, is_strong != 0)));
    SUCCESS
}

/// Marks do not outlast a collection here, so all that has not been found dead counts as marked.
#[unsafe(no_mangle)]
extern "C" fn GC_is_marked(object: Address) -> c_int {
    let held = lock();
    if program::is_stopped(&held) {
        unsupported("GC_is_marked while the threads are stopped");
    }
    (Cell::at(object).is_some() && !CONDEMNED.get(&held).contains(&object)).into()
}

#[unsafe(no_mangle)]
extern "C" fn GC_set_mark_bit(object: Address) {
    let held = lock();
    if program::is_stopped(&held) {
        with_pushed("GC_set_mark_bit", |words| words.push(object.into()));
    } else {
        CONDEMNED.get(&held).remove(&object);
    }
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_enumerate_reachable_objects_inner(
    each: extern "C-unwind" fn(Address, usize, Address),
    data: Address,
) {
    let (collector, held, mut objects) = (&started().collector, lock(), Vec::new());
    may_pause(&held, || {
        _ = collector
            .inspect(|view| objects = view.reach().objects().map(|it| it.address()).collect());
    });
    objects.into_iter().filter_map(Cell::at).for_each(|it| each(it.start(), usable_size(it), data));
}
