//! Kinds whose objects the program is asked about before they are reclaimed.
//!
//! An unmarked one is kept through the collection, and its procedure is called once the threads run
//! again, with the lock still held. If that lets it go, the next collection reclaims it.

use std::ffi::c_int;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use brickyard_core::{Address, Marks};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::base::lock::{Guarded, Held, lock};
use crate::heap::instance::Cell;
use crate::heap::kind::{self, Kind};

#[derive(Clone, Copy)]
pub struct Disclaimer {
    /// Says whether to keep the object.
    pub procedure: extern "C" fn(Address) -> c_int,
    /// What an object refers to is not asked about before the object has gone.
    pub is_ordered: bool,
}

static DISCLAIMERS: Guarded<FxHashMap<c_int, Disclaimer>> =
    Guarded::new(FxHashMap::with_hasher(FxBuildHasher));
/// A bit for each kind that has one. The program orders this before it allocates the kind.
static KINDS: AtomicU64 = AtomicU64::new(0);
static OBJECTS: Guarded<FxHashSet<Address>> = Guarded::new(FxHashSet::with_hasher(FxBuildHasher));
/// Those that the running collection has found unmarked.
pub static CONDEMNED: Guarded<FxHashSet<Address>> =
    Guarded::new(FxHashSet::with_hasher(FxBuildHasher));

pub fn register(held: &Held, kind: Kind, disclaimer: Disclaimer) {
    DISCLAIMERS.get(held).insert(kind.number(), disclaimer);
    KINDS.fetch_or(1 << kind.number(), Relaxed);
}

pub fn is_wanted_for(kind: Kind) -> bool {
    KINDS.load(Relaxed) >> kind.number() & 1 != 0
}

pub fn track(object: Address) {
    OBJECTS.get(&lock()).insert(object);
}

pub fn forget(object: Address) {
    OBJECTS.get(&lock()).remove(&object);
}

fn disclaimer_of(held: &Held, cell: Cell) -> Disclaimer {
    DISCLAIMERS.get(held)[&Kind::of(cell).number()]
}

fn unmarked(held: &Held, marks: &dyn Marks) -> Vec<Cell> {
    let objects = OBJECTS.get(held);
    objects.iter().filter_map(|&it| Cell::at(it)).filter(|it| !marks.is_marked(it.object)).collect()
}

/// Marks what those of ordered kinds refer to, which counts as reachable. The world is stopped.
pub fn mark_referents(held: &Held, marks: &mut dyn Marks) {
    let mut referents = Vec::new();
    for cell in unmarked(held, marks).into_iter().filter(|&it| disclaimer_of(held, it).is_ordered) {
        // SAFETY: nothing has been reclaimed yet.
        unsafe { kind::scan(cell, &mut |word| referents.push(word)) };
    }
    referents.into_iter().for_each(|word| marks.mark_from(word));
}

/// Keeps those that are still unmarked, to be asked about.
pub fn condemn(held: &Held, marks: &mut dyn Marks) {
    for cell in unmarked(held, marks) {
        CONDEMNED.get(held).insert(cell.start());
        marks.mark_from(cell.object.into());
    }
}

/// Asks about the condemned.
pub fn ask(held: &Held) {
    let condemned: Vec<_> = CONDEMNED.get(held).iter().copied().filter_map(Cell::at).collect();
    for cell in condemned {
        if (disclaimer_of(held, cell).procedure)(cell.start()) == 0 {
            forget(cell.start());
            // SAFETY: the program has let it go. A stray word must not find its old contents.
            unsafe { cell.clear(0, cell.size) };
        }
    }
    CONDEMNED.get(held).clear();
}
