//! Watching the accesses to a location, to learn whether threads share it.

use crate::race::current_thread;
use std::collections::BTreeMap;

const PAGE: usize = 4 << 10;
const RECENT_PAGES: usize = 1 << 10;

/// Who has used a location in one race.
#[derive(Clone, Copy, Default)]
pub struct Use {
    /// Races count from 1.
    pub race: u32,
    /// Where its key is in the race's list of them.
    pub key: u32,
    pub is_known: bool,
    first_thread: u8,
    is_shared: bool,
    is_written: bool,
}

impl Use {
    /// For the first access in a race.
    pub fn new(race: u32, key: u32, is_known: bool) -> Self {
        Self { race, key, is_known, first_thread: current_thread() as u8, ..Self::default() }
    }

    /// Says whether loom should have seen the location.
    #[inline]
    pub fn note(&mut self, informs: bool) -> bool {
        self.is_shared |= current_thread() as u8 != self.first_thread;
        self.is_written |= informs;
        self.is_shared && self.is_written
    }
}

/// A use for every address. Most accesses walk through a table, and find its page at once.
pub struct Shadow {
    uses: Vec<Use>,
    /// Where each page's uses start, by its number.
    starts: BTreeMap<usize, usize>,
    recent: Box<[(usize, usize); RECENT_PAGES]>,
}

impl Default for Shadow {
    fn default() -> Self {
        let recent = Box::new([(usize::MAX, 0); RECENT_PAGES]);
        Self { uses: Vec::new(), starts: BTreeMap::new(), recent }
    }
}

impl Shadow {
    #[inline]
    pub fn index_of(&mut self, address: usize) -> usize {
        let page = address / PAGE;
        let (recent, start) = self.recent[page % RECENT_PAGES];
        address % PAGE + if recent == page { start } else { self.look_up(page) }
    }

    #[inline]
    pub fn at(&mut self, index: usize) -> &mut Use {
        &mut self.uses[index]
    }

    #[inline(never)]
    fn look_up(&mut self, page: usize) -> usize {
        let start = *self.starts.entry(page).or_insert(self.uses.len());
        self.uses.resize(self.uses.len().max(start + PAGE), Use::default());
        self.recent[page % RECENT_PAGES] = (page, start);
        start
    }
}
