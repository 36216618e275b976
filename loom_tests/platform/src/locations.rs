//! Which atomic locations, and which locks, loom has to see.
//!
//! A collection touches thousands of mark words and table entries, and nearly all of them cannot
//! carry anything from one thread to another: only one thread uses them, or they never change. Every
//! access in a race is watched, and a location that turns out to be used by two threads, and written,
//! is *learnt*. The exploration is then repeated with a twin for it. It ends only when a whole
//! pass has learnt nothing, so in every execution of that pass loom saw every shared location.

use crate::arena;
use crate::twin::Twin;
use crate::uses::{Shadow, Use};
use loom::sync::atomic::AtomicUsize;
use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hasher};
use std::panic::Location;
use std::rc::Rc;

/// Learning this many neighbours along with a location saves passes.
const NEIGHBOURS: usize = 8;

type Site = &'static Location<'static>;

/// Identifies a location within one execution.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Name {
    Address(usize),
    Number(usize),
}

pub struct Place {
    pub name: Name,
    pub address: usize,
    /// The code that is accessing it.
    pub site: Site,
}

/// Identifies locations from one execution to the next. Several may have the same key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    /// By its offset in the arena.
    Mapped(usize),
    /// By the code that first accessed it, and roughly how many others that code had met by then.
    Allocated(*const Location<'static>, usize),
    /// By how many locks were made before it.
    Lock(usize),
}

/// The keys are a word or two, and the default hash would be most of the cost of a model.
#[derive(Default)]
struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_usize(byte.into()));
    }

    fn write_usize(&mut self, word: usize) {
        self.0 = (self.0 ^ word as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

type Quick = BuildHasherDefault<Mixer>;

#[derive(Default)]
struct Locations {
    /// Fixed for a whole pass, as loom needs executions to repeat exactly.
    known: HashSet<Key, Quick>,
    learnt: HashSet<Key, Quick>,
    race: u32,
    shadow: Shadow,
    /// Those that the race has met, and whether each is known.
    keys: Vec<(Key, bool)>,
    twins: HashMap<Name, Rc<Twin>, Quick>,
    met: HashMap<*const Location<'static>, usize, Quick>,
}

thread_local! {
    static LOCATIONS: RefCell<Locations> = RefCell::default();
    static TRACKING: Cell<bool> = const { Cell::new(false) };
    static NUMBERS: Cell<usize> = const { Cell::new(0) };
    static LOCKS: Cell<usize> = const { Cell::new(0) };
    static SPARES: RefCell<Vec<Rc<AtomicUsize>>> = const { RefCell::new(Vec::new()) };
    static SPARES_MADE: Cell<usize> = const { Cell::new(16) };
    static MISSED: Cell<bool> = const { Cell::new(false) };
    static RAN_OUT: Cell<bool> = const { Cell::new(false) };
}

#[inline]
pub fn are_tracked() -> bool {
    TRACKING.get()
}

pub fn fresh_number() -> usize {
    NUMBERS.replace(NUMBERS.get() + 1) + 1
}

pub fn next_lock() -> usize {
    LOCKS.replace(LOCKS.get() + 1)
}

/// Called before each execution.
pub fn reset() {
    NUMBERS.take();
    LOCKS.take();
}

/// Called while there is only one thread.
pub fn start_tracking() {
    assert!(!TRACKING.replace(true), "races do not nest");
    LOCATIONS.with_borrow_mut(|locations| locations.race += 1);
    SPARES.set((0..SPARES_MADE.get()).map(|_| Rc::new(AtomicUsize::new(0))).collect());
}

/// Called once the other threads have been joined.
pub fn stop_tracking() {
    TRACKING.set(false);
    MISSED.set(false);
    SPARES.take();
    LOCATIONS.with_borrow_mut(|locations| {
        locations.keys.clear();
        locations.twins.clear();
        locations.met.clear();
    });
}

/// A loom atomic that was made before the race. If there is none, the pass will be repeated.
pub fn spare_atomic() -> Option<Rc<AtomicUsize>> {
    let spare = SPARES.with_borrow_mut(Vec::pop);
    if spare.is_none() {
        RAN_OUT.set(true);
        MISSED.set(true);
    }
    spare
}

/// Whether loom has missed a shared access in this race. It may then have missed an ordering too, so
/// from there on every access sees the latest value.
pub fn has_missed() -> bool {
    MISSED.get()
}

/// Ends a pass, and says whether it learnt anything and so has to be repeated.
pub fn apply_lessons() -> bool {
    let ran_out = RAN_OUT.take();
    if ran_out {
        SPARES_MADE.set(SPARES_MADE.get() * 2);
    }
    LOCATIONS.with_borrow_mut(|Locations { known, learnt, .. }| {
        let has_learnt = !learnt.is_empty();
        known.extend(learnt.drain());
        has_learnt || ran_out
    })
}

pub fn forget(name: Name) {
    LOCATIONS.with_borrow_mut(|locations| {
        let index = locations.index_of(name);
        *locations.shadow.at(index) = Use::default();
        locations.twins.remove(&name);
    });
}

impl Locations {
    /// A number stands for an address in the half of the address space that is not the process's.
    #[inline]
    fn index_of(&mut self, name: Name) -> usize {
        self.shadow.index_of(match name {
            Name::Address(address) => address,
            Name::Number(number) => !number,
        })
    }

    /// Neighbours mostly have one key, which is then looked up once.
    fn first_use(&mut self, key: Key) -> Use {
        if self.keys.last().is_none_or(|&(last, _)| last != key) {
            self.keys.push((key, self.known.contains(&key)));
        }
        let last = self.keys.len() - 1;
        Use::new(self.race, last as u32, self.keys[last].1)
    }

    #[inline(never)]
    fn meet(&mut self, place: &Place) -> Use {
        let key = arena::offset_of(place.address).map(Key::Mapped).unwrap_or_else(|| {
            let met = self.met.entry(place.site).or_default();
            *met += 1;
            Key::Allocated(place.site, *met / NEIGHBOURS)
        });
        self.first_use(key)
    }

    #[inline(never)]
    fn twin(&mut self, name: Name, value: u64) -> Option<Rc<Twin>> {
        if MISSED.get() {
            return None;
        }
        // A plain write, such as the copying of a plug, begins a new history.
        if let Some(twin) = self.twins.get(&name).filter(|twin| twin.latest_value() == value) {
            return Some(Rc::clone(twin));
        }
        let twin = Rc::new(Twin::new(spare_atomic()?, value));
        self.twins.insert(name, Rc::clone(&twin));
        Some(twin)
    }

    #[cold]
    #[inline(never)]
    fn learn(&mut self, key: Key) {
        self.learnt.insert(key);
        MISSED.set(true);
    }
}

/// Notes an access to a location that holds `value`, and returns its twin if it has one. An access
/// `informs` if it changes the value or releases.
#[inline(never)]
pub fn access(place: Place, value: u64, informs: bool) -> Option<Rc<Twin>> {
    LOCATIONS.with_borrow_mut(|locations| {
        let index = locations.index_of(place.name);
        if locations.shadow.at(index).race != locations.race {
            *locations.shadow.at(index) = locations.meet(&place);
        }
        let used = locations.shadow.at(index);
        if used.is_known {
            return locations.twin(place.name, value);
        }
        if used.note(informs) {
            let key = used.key as usize;
            locations.learn(locations.keys[key].0);
        }
        None
    })
}

/// Notes that a thread of the race takes a lock, and says whether loom is to see that.
pub fn take_lock(number: usize, used: &Cell<Use>) -> bool {
    LOCATIONS.with_borrow_mut(|locations| {
        let mut now = used.get();
        if now.race != locations.race {
            now = locations.first_use(Key::Lock(number));
        }
        if !now.is_known && now.note(true) {
            locations.learn(Key::Lock(number));
        }
        used.set(now);
        now.is_known
    })
}

pub fn learn_lock(number: usize) {
    LOCATIONS.with_borrow_mut(|locations| locations.learn(Key::Lock(number)));
}
