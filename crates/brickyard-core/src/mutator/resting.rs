//! Root sources that say when they change, so that pauses can leave the others alone.
//!
//! ```text
//!          a whole interval between pauses with no `touch`          a cycle opens
//! awake ----------------------------------------------> asleep ------------------> unscanned
//!   ^         (listed by its youngest target)            |  ^   a marker scans it      |  |
//!   +------- `touch`, or a collection of that youth -----+  +--------------------------+  |
//!   +------------------------------- `touch`, which scans it first -----------------------+
//! ```
//!
//! Every pause visits those that are awake. One that is unscanned still holds what it did at the
//! snapshot, so whoever is about to change or free it shades that first.

use super::roots::{RootSet, RootSource};
use crate::heap::Walk;
use crate::object::Object;
use crate::sync::{Mutex, lock};
use crate::tables::Youth;
use std::collections::BTreeMap;
use std::mem::take;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, Ordering::Relaxed};

/// How many roots a marker scans while it holds the lock, unless one source has more.
const SCANNED_AT_ONCE: usize = 512;
/// What visiting a source costs besides its roots, counted in roots.
const WEIGHT_OF_A_VISIT: usize = 4;
/// The list of those that are awake. The others are listed under gen2 or something younger.
const AWAKE: Youth = Youth::NONE;

/// A source, and where it is listed. Its atomics change only under the lock.
pub struct Resting {
    source: Box<dyn RootSource>,
    /// About how many roots it has.
    weight: usize,
    /// It is awake, and may have changed since the last collection, which alone clears this.
    is_touched: AtomicBool,
    list: AtomicU8,
    index: AtomicUsize,
    /// It is unscanned if it is asleep, and was listed before the latest cycle opened.
    cycle: AtomicUsize,
}

impl Resting {
    /// A thread that is inside can trust this until it leaves.
    #[inline(always)]
    pub fn is_touched(&self) -> bool {
        self.is_touched.load(Relaxed)
    }
}

type ByYouth = BTreeMap<Youth, Vec<Arc<Resting>>>;

#[derive(Default)]
struct Lists {
    listed: ByYouth,
    unscanned: ByYouth,
    cycle: usize,
}

impl Lists {
    fn push(&mut self, youth: Youth, entry: Arc<Resting>) {
        let list = self.listed.entry(youth).or_default();
        entry.list.store(youth.byte(), Relaxed);
        entry.index.store(list.len(), Relaxed);
        entry.cycle.store(self.cycle, Relaxed);
        list.push(entry);
    }

    /// Takes it off its list, and says whether it was unscanned.
    fn unlist(&mut self, entry: &Resting) -> bool {
        let (youth, index) =
            (Youth::from_byte(entry.list.load(Relaxed)), entry.index.load(Relaxed));
        let is_unscanned = youth != AWAKE && entry.cycle.load(Relaxed) != self.cycle;
        let lists = if is_unscanned { &mut self.unscanned } else { &mut self.listed };
        let list = lists.get_mut(&youth).expect("it is on that list");
        list.swap_remove(index);
        list.get(index).inspect(|moved| moved.index.store(index, Relaxed));
        if list.is_empty() {
            lists.remove(&youth);
        }
        is_unscanned
    }

    fn awake(&self) -> impl Iterator<Item = &Arc<Resting>> {
        self.listed.get(&AWAKE).into_iter().flatten()
    }
}

/// A pause does not hold its lock, so whoever removes a source first waits for the pause to end.
#[derive(Default)]
pub struct RestingRoots {
    lists: Mutex<Lists>,
    /// The weight of those that were added or woken since the last collection, and of those in gen1.
    young: [AtomicUsize; 2],
}

/// Passes on a sleeping source's targets in gen2. Returns the list for it, and the work that this was.
fn scan(walk: Walk, entry: &Resting, mut each: impl FnMut(Object)) -> (Youth, usize) {
    let mut roots = RootSet::default();
    let seen = roots.add_source(walk, Youth::GEN2, &*entry.source);
    roots.iter().for_each(|root| each(root.target));
    (seen.youngest.max(Youth::GEN2), roots.examined + WEIGHT_OF_A_VISIT)
}

impl RestingRoots {
    /// About how many of their roots the next collection of gen0 has to visit, and how many more one of gen1.
    pub fn young(&self) -> [usize; 2] {
        self.young.each_ref().map(|weight| weight.load(Relaxed))
    }

    /// The source lists only precise slots, about `roots` of them.
    pub fn add(&self, source: Box<dyn RootSource>, roots: usize) -> Arc<Resting> {
        let (is_touched, list, index, cycle) = Default::default();
        let weight = roots + WEIGHT_OF_A_VISIT;
        let entry = Arc::new(Resting { source, weight, is_touched, list, index, cycle });
        lock(&self.lists).push(AWAKE, Arc::clone(&entry));
        self.young[0].fetch_add(weight, Relaxed);
        entry
    }

    /// Comes before a change. `shade` is given what a marker has yet to see of it.
    pub fn touch(&self, walk: Walk, entry: &Arc<Resting>, shade: impl FnMut(Object)) {
        let lists = &mut *lock(&self.lists);
        if entry.list.load(Relaxed) != AWAKE.byte() {
            if lists.unlist(entry) {
                scan(walk, entry, shade);
            }
            lists.push(AWAKE, Arc::clone(entry));
            self.young[0].fetch_add(entry.weight, Relaxed);
        }
        entry.is_touched.store(true, Relaxed);
    }

    /// The same, before it goes. No pause is running.
    pub fn remove(&self, walk: Walk, entry: &Resting, shade: impl FnMut(Object)) {
        let lists = &mut *lock(&self.lists);
        if entry.list.load(Relaxed) == AWAKE.byte() {
            let lighter = self.young[0].load(Relaxed).saturating_sub(entry.weight);
            self.young[0].store(lighter, Relaxed);
        }
        if lists.unlist(entry) {
            scan(walk, entry, shade);
        }
    }

    /// For a collection: wakes those that can refer to `oldest` or anything younger.
    pub fn wake(&self, oldest: Youth) {
        let lists = &mut *lock(&self.lists);
        let mut woken: Vec<_> = lists.listed.split_off(&oldest).into_values().collect();
        if oldest == Youth::GEN2 {
            woken.extend(take(&mut lists.unscanned).into_values());
        }
        woken.into_iter().flatten().for_each(|entry| lists.push(AWAKE, entry));
        if oldest <= Youth::GEN1 {
            self.young[1].store(0, Relaxed);
        }
    }

    /// Adds the roots of those that are awake.
    pub fn gather(&self, walk: Walk, oldest: Youth, roots: &mut RootSet) {
        for entry in lock(&self.lists).awake() {
            if roots.add_source(walk, oldest, &*entry.source).is_restless {
                entry.is_touched.store(true, Relaxed);
            }
        }
    }

    /// Adds every root, whatever the lists say.
    pub fn gather_all(&self, walk: Walk, roots: &mut RootSet) {
        let lists = lock(&self.lists);
        for entry in lists.listed.values().chain(lists.unscanned.values()).flatten() {
            roots.add_source(walk, Youth::SETTLED, &*entry.source);
        }
    }

    /// After a collection that has gathered them: lets those sleep that have not been touched.
    pub fn refile(&self, walk: Walk) {
        let lists = &mut *lock(&self.lists);
        self.young[0].store(0, Relaxed);
        for entry in lists.listed.remove(&AWAKE).into_iter().flatten() {
            let youth = match entry.is_touched.swap(false, Relaxed) {
                true => AWAKE,
                false => RootSet::default()
                    .add_source(walk, Youth::GEN0, &*entry.source)
                    .youngest
                    .max(Youth::GEN2),
            };
            if youth == Youth::GEN1 {
                self.young[1].fetch_add(entry.weight, Relaxed);
            }
            lists.push(youth, entry);
        }
    }

    /// Leaves those that are asleep to [`RestingRoots::scan_some`]. Nothing is young.
    pub fn open_snapshot(&self) {
        let lists = &mut *lock(&self.lists);
        debug_assert!(lists.unscanned.is_empty());
        lists.unscanned = lists.listed.split_off(&Youth::GEN2);
        lists.cycle += 1;
    }

    /// Passes on the targets of some that are unscanned. Returns how many roots it looked at, which is
    /// zero once there are no more.
    pub fn scan_some(&self, walk: Walk, mut each: impl FnMut(Object)) -> usize {
        let (lists, mut examined) = (&mut *lock(&self.lists), 0);
        while examined < SCANNED_AT_ONCE
            && let Some(entry) =
                lists.unscanned.values().flat_map(|list| list.last()).next().cloned()
        {
            lists.unlist(&entry);
            let (youngest, roots) = scan(walk, &entry, &mut each);
            lists.push(youngest, entry);
            examined += roots;
        }
        examined
    }
}
