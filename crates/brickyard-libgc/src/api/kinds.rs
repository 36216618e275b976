//! Kinds and mark procedures of the program's own, and objects that start with their type.

use std::ffi::{c_int, c_uint};
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use brickyard_core::Address;

use super::allocate::{allocate_custom, out_of_memory};
use super::forward;
use crate::base::lock::{Guarded, lock};
use crate::base::messages::fatal;
use crate::base::{NULL, WORD};
use crate::heap::descriptor::{
    Follow, INDIRECT_BIAS, MarkStack, PER_OBJECT, PROCEDURES, Procedure,
};
use crate::heap::kind::Kind;

/// Those below it are for programs that choose their numbers themselves.
const FIRST_FREE_PROCEDURE: usize = 8;
/// The program may look at a kind's free lists, one for each size, and finds them empty.
const FREE_LISTS: usize = 129;

forward! {
    GC_new_free_list() -> Address = Address::from_ptr(vec![NULL; FREE_LISTS].leak());
    GC_new_free_list_inner() -> Address = Address::from_ptr(vec![NULL; FREE_LISTS].leak());
    // All new objects are cleared, whatever the last argument says.
    GC_new_kind(_: Address, descriptor: usize, adds_size: c_int) -> c_int = Kind::new(&lock(), descriptor, adds_size != 0).number();
    GC_new_kind_inner(_: Address, descriptor: usize, adds_size: c_int) -> c_int = Kind::new(&lock(), descriptor, adds_size != 0).number();
    GC_new_proc(procedure: Option<Procedure>) -> c_uint = new_procedure(procedure);
    GC_new_proc_inner(procedure: Option<Procedure>) -> c_uint = new_procedure(procedure);
    GC_gcj_malloc(bytes: usize, table: Address) -> Address = allocate_with_table(bytes, table);
    GC_gcj_malloc_ignore_off_page(bytes: usize, table: Address) -> Address = allocate_with_table(bytes, table);
    GC_debug_gcj_malloc(bytes: usize, table: Address) -> Address = allocate_with_table(bytes, table);
}

fn set_procedure(number: usize, procedure: Option<Procedure>) {
    let most = PROCEDURES.len();
    let slot = PROCEDURES.get(number);
    slot.unwrap_or_else(|| fatal(format_args!("there can be at most {most} mark procedures")))
        .set(procedure);
}

fn new_procedure(procedure: Option<Procedure>) -> c_uint {
    static MADE: Guarded<usize> = Guarded::new(0);
    let held = lock();
    let number = FIRST_FREE_PROCEDURE + *MADE.get(&held);
    set_procedure(number, procedure);
    *MADE.get(&held) += 1;
    number as c_uint
}

#[unsafe(no_mangle)]
unsafe extern "C" fn GC_mark_and_push(word: Address, stack: MarkStack) -> MarkStack {
    // SAFETY: by the header it is what the mark procedure was given, on this thread.
    unsafe { (*stack.as_ptr::<Follow>())(word.into()) };
    stack
}

#[unsafe(no_mangle)]
static GC_gcj_kind: AtomicI32 = AtomicI32::new(0);
#[unsafe(no_mangle)]
static GC_gcj_debug_kind: AtomicI32 = AtomicI32::new(0);

#[unsafe(no_mangle)]
extern "C" fn GC_init_gcj_malloc(number: c_int, procedure: Option<Procedure>) {
    let held = lock();
    if GC_gcj_kind.load(Relaxed) == 0 {
        set_procedure(number as usize, procedure);
        // The descriptor is the second word of what the object's first points to.
        let indirect = (WORD + INDIRECT_BIAS).wrapping_neg() | PER_OBJECT;
        let kind = Kind::new(&held, indirect, false).number();
        GC_gcj_kind.store(kind, Relaxed);
        GC_gcj_debug_kind.store(kind, Relaxed);
    }
}

fn allocate_with_table(bytes: usize, table: Address) -> Address {
    let kind = match GC_gcj_kind.load(Relaxed) {
        0 => fatal("GC_gcj_malloc: GC_init_gcj_malloc has not been called"),
        number => Kind::numbered(number),
    };
    let Some(cell) = allocate_custom(bytes, &[kind.label()]) else { return out_of_memory(bytes) };
    // SAFETY: every cell has a word besides its trailer.
    unsafe { cell.start().as_ptr::<Address>().write(table) };
    cell.start()
}
