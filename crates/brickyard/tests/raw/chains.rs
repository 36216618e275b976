//! Ephemerons that change, chains of them, and tracing through long runs of them in a pause.

use brickyard::raw::{Handle, Layout, Object, Placement, References, Slot, Word};
use brickyard::{Collection, Error};

use crate::support::*;

impl Runtime {
    /// A rooted cell, whose first slot is a chain.
    fn table(&self) -> Handle {
        self.root(self.cell(0))
    }

    fn chain(&self, table: &Handle) -> Slot {
        self.get(table).slot(0)
    }

    /// Adds an entry with this number for its value, and returns its key.
    fn insert(&self, table: &Handle, number: u64) -> Handle {
        let (key, value) = (self.root(self.cell(number)), self.cell(number));
        let entry = unsafe { self.mutator.ephemeron(self.get(&key).into(), value.into()) };
        unsafe { self.mutator.chain_push(self.chain(table), entry.unwrap()) }.unwrap();
        key
    }

    fn entry(&self, table: &Handle, key: &Handle) -> Option<Object> {
        unsafe { self.mutator.chain_find(self.chain(table), self.get(key).into()) }.unwrap()
    }

    fn values(&self, table: &Handle) -> Vec<u64> {
        let first = unsafe { self.mutator.chain_first(self.chain(table)) }.unwrap();
        let next = |&entry: &Object| unsafe { self.mutator.chain_next(entry) }.unwrap();
        let value = |entry| value_of(unsafe { self.mutator.ephemeron_value(entry) }.unwrap());
        std::iter::successors(first, next).map(value).collect()
    }
}

#[test]
fn a_chain_has_the_entries_whose_keys_live_and_lets_the_others_go() {
    for what in EVERY_KIND {
        let rt = Runtime::precise();
        let table = rt.table();
        let mut keys: Vec<_> = (0..9).map(|number| Some(rt.insert(&table, number))).collect();
        let entries = keys.iter().flatten().map(|key| rt.watch(rt.entry(&table, key).unwrap()));
        let entries: Vec<_> = entries.collect();
        [0, 3, 4, 8].into_iter().for_each(|dying| keys[dying] = None);
        let removed = keys[6].as_ref().unwrap();
        unsafe { rt.mutator.clear_ephemeron(rt.entry(&table, removed).unwrap()) }.unwrap();
        rt.collect(what);
        assert_eq!(rt.values(&table), [7, 5, 2, 1], "{what:?}");
        assert_eq!(rt.entry(&table, removed), None);
        rt.collect(Collection::Full);
        let kept = (0..9).filter(|&number| rt.watched(&entries[number]).is_some());
        assert_eq!(Vec::from_iter(kept), [1, 2, 5, 7], "{what:?}");
    }
}

#[test]
fn an_old_ephemeron_keeps_a_new_value_and_lets_the_old_one_go() {
    for what in EVERY_KIND {
        let rt = Runtime::precise();
        let table = rt.table();
        let key = rt.insert(&table, 1);
        rt.collect(Collection::Full);
        let (new, entry) = (rt.cell(2), rt.entry(&table, &key).unwrap());
        let old = unsafe { rt.mutator.swap_ephemeron_value(entry, new.into()) }.unwrap();
        assert_eq!(value_of(old), 1);
        let (entry, old) = (rt.root(entry), rt.watch(old.object().unwrap()));
        [what, what, Collection::Full].into_iter().for_each(|what| rt.collect(what));
        assert_eq!((rt.values(&table), rt.watched(&old)), (vec![2], None), "{what:?}");

        drop(key);
        rt.collect(Collection::Background);
        let (new, entry) = (rt.cell(3), rt.get(&entry));
        assert_eq!(unsafe { rt.mutator.swap_ephemeron_value(entry, new.into()) }, Ok(Word::NULL));
        assert_eq!(unsafe { rt.mutator.ephemeron_value(entry) }, Ok(Word::NULL));
    }
}

#[test]
fn a_search_during_a_cycle_keeps_no_other_key() {
    let rt = Runtime::precise();
    let table = rt.table();
    let (sought, passed) = (rt.insert(&table, 1), rt.insert(&table, 2));
    rt.collect(Collection::Full);
    drop(passed);
    rt.mutator.outside(|| rt.gc.collect(Collection::Background)).unwrap().unwrap();
    assert!(rt.entry(&table, &sought).is_some());
    rt.mutator.outside(|| rt.gc.wait_for_background()).unwrap().unwrap();
    assert_eq!(rt.values(&table), [1]);
}

#[test]
fn what_is_no_ephemeron_is_refused() {
    let rt = Runtime::precise();
    let (table, weak) = (rt.table(), rt.watch(rt.cell(0)));
    let (chain, weak) = (rt.chain(&table), rt.get(&weak));
    let wrong = Err(Error::Invalid("the object is not an ephemeron"));
    unsafe {
        assert_eq!(rt.mutator.chain_push(chain, weak), wrong);
        assert_eq!(rt.mutator.clear_ephemeron(weak), wrong);
        assert_eq!(rt.mutator.chain_next(weak).map(drop), wrong);
        assert_eq!(rt.mutator.swap_ephemeron_value(weak, Word::NULL).map(drop), wrong);
        for word in [weak.into(), Word::new(7), Word::new(8)] {
            rt.mutator.store(chain, word);
            let Err(Error::Invalid(cause)) = rt.mutator.chain_first(chain) else { panic!() };
            assert!(cause.contains("neither null nor an ephemeron"));
        }
    }
}

/// Each value is the next key. Every key has two ephemerons, which a table lists in no useful order.
#[test]
fn long_runs_of_ephemerons_are_followed_in_any_order() {
    const LINKS: usize = 6000;
    const RUNS: usize = 3;
    let place = |index: usize| 1 + index * 7919 % (2 * LINKS);
    for what in EVERY_KIND {
        let rt = Runtime::precise();
        let items = (8, References::words([0]));
        let vector = Layout::array(&rt.gc, "vector", (8, References::none()), items, 8).unwrap();
        let table =
            rt.root(unsafe { rt.mutator.alloc_with(vector, 2 * LINKS, Placement::Any) }.unwrap());
        let mut heads: Vec<_> = (0..RUNS).map(|_| rt.root(rt.cell(0))).collect();
        let mut halfway = None;
        for link in 0..LINKS {
            let key = rt.root(rt.cell(link as u64));
            for twin in 0..2 {
                let tagged = Word::new(Word::from(rt.get(&key)).bits() + 2 * twin as u64);
                let value = if twin == link % 2 {
                    rt.get(&heads[link % RUNS]).into()
                } else {
                    Word::new(1)
                };
                let entry = unsafe { rt.mutator.ephemeron(tagged, value) }.unwrap();
                unsafe {
                    rt.mutator.store(rt.get(&table).slot(place(2 * link + twin)), entry.into())
                };
            }
            halfway = halfway.or((link == LINKS / 2).then(|| key.clone()));
            heads[link % RUNS] = key;
        }
        // The first run is left with its older half, and the second with nothing.
        heads.drain(..2);
        rt.collect(what);
        for index in 0..2 * LINKS {
            let entry = unsafe { rt.get(&table).slot(place(index)).load() }.object().unwrap();
            let (link, key) = (index / 2, unsafe { rt.mutator.weak_target(entry) }.unwrap());
            let lives = link % RUNS == 2 || link % RUNS == 0 && link <= LINKS / 2;
            let found =
                (key != Word::NULL).then(|| (value_of(Word::new(key.bits() & !7)), key.bits() & 7));
            let expected = lives.then_some((link as u64, 2 * (index as u64 % 2)));
            assert_eq!(found, expected, "{what:?}, link {link}");
        }
    }
}
