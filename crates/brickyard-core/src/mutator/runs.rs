//! A thread's runs of free cells, from which it bumps bare objects.
//!
//! The thread holds one slab for each scan and class, and goes through its free runs in address order.
//! Each run is zeroed when its turn comes.

use crate::heap::{Heaps, Inside, OutOfMemory, SLAB_CLASSES, Slab, SlabOrder, Space};
use crate::memory::{Address, Span};
use crate::object::{HEADER, Object, Scan};
use std::cell::{Cell, RefCell};

/// The runs of one scan are this many entries apart.
pub const RUNS_PER_SCAN: usize = SLAB_CLASSES.next_power_of_two();
const RUNS: usize = Scan::ALL.len() * RUNS_PER_SCAN;
/// A class is much used once it has taken so many slabs. The count halves at each pause.
const MUCH_USED: u8 = 12;

/// C programs have this layout compiled in. Both are zero while the thread holds no slab.
#[derive(Default)]
#[repr(C)]
struct Run {
    cursor: Cell<Address>,
    limit: Cell<Address>,
}

/// What a thread knows of one class that it has used.
struct Use {
    index: usize,
    slabs_taken: u8,
    spare: Span,
}

#[repr(C)]
pub struct Runs {
    runs: [Run; RUNS],
    /// By index.
    uses: RefCell<Vec<Use>>,
}

impl Default for Runs {
    fn default() -> Self {
        Self { runs: std::array::from_fn(|_| Run::default()), uses: RefCell::default() }
    }
}

impl Run {
    /// The slab, as filled as far as the cursor.
    #[inline]
    fn slab(&self, space: &Space) -> Option<Slab> {
        let slab = space.slabs.at(Address::new(self.limit.get().get().wrapping_sub(1)))?;
        Some(slab.with_filled_to(self.cursor.get()))
    }

    #[inline]
    fn go_on_in(&self, slab: Slab) -> Option<Span> {
        let free = slab.first_free_run()?;
        // SAFETY: the slab is this thread's, and these cells hold nothing.
        unsafe { free.start.as_ptr::<u8>().write_bytes(0, free.len()) };
        self.cursor.set(free.start);
        self.limit.set(free.end);
        Some(free)
    }
}

impl Runs {
    #[inline(always)]
    pub fn index(scan: Scan, class: usize) -> usize {
        scan as usize * RUNS_PER_SCAN + class
    }

    /// The first run, for generated code.
    pub fn address(&self) -> Address {
        Address::from_ptr(&self.runs)
    }

    /// `size` is that of the class.
    #[inline(always)]
    pub fn try_allocate(&self, index: usize, size: usize) -> Option<Object> {
        let run = &self.runs[index % RUNS];
        let cell = run.cursor.get();
        (cell != run.limit.get()).then(|| {
            run.cursor.set(cell + size);
            Object::starting_at(cell - HEADER)
        })
    }

    /// Takes up to `most` bytes of cells in a row.
    #[inline]
    pub fn take_many(&self, index: usize, size: usize, most: usize) -> Span {
        let run = &self.runs[index % RUNS];
        let end = run.limit.get().min(run.cursor.get() + (most - most % size));
        Span::new(run.cursor.replace(end), end)
    }

    /// Goes on to the slab's next run, if it has one. The present one is used up.
    #[inline(never)]
    pub fn advance(&self, space: &Space, index: usize) -> Option<Span> {
        let run = &self.runs[index];
        run.go_on_in(run.slab(space)?)
    }

    /// Goes on in another slab, as the present one is used up. Returns its free bytes.
    pub fn refill(
        &self,
        (inside, heaps): (Inside, &Heaps),
        home: usize,
        (scan, class): (Scan, usize),
        marking: bool,
    ) -> Result<usize, OutOfMemory> {
        let (index, uses) = (Self::index(scan, class), &mut *self.uses.borrow_mut());
        let place = uses.binary_search_by_key(&index, |used| used.index).unwrap_or_else(|place| {
            uses.insert(place, Use { index, slabs_taken: 0, spare: Span::default() });
            place
        });
        let Use { slabs_taken, spare, .. } = &mut uses[place];
        let spare = (*slabs_taken >= MUCH_USED).then_some(spare);
        let mut order = SlabOrder { scan, class, spare, marking };
        let (slab, bytes) = heaps.slabs.lend(inside, heaps.source(), home, &mut order)?;
        *slabs_taken = slabs_taken.saturating_add(1);
        self.runs[index].go_on_in(slab).expect("a slab is lent for its free cells");
        Ok(bytes)
    }

    /// Gives up all that it holds.
    pub fn retire(&self, heaps: &Heaps) {
        self.uses.borrow_mut().retain_mut(|used| {
            let run = &self.runs[used.index];
            heaps.slabs.give_back_spare(&heaps.space, std::mem::take(&mut used.spare));
            run.slab(&heaps.space)
                .into_iter()
                .for_each(|it| heaps.slabs.give_back(heaps.source(), it));
            run.cursor.take();
            run.limit.take();
            used.slabs_taken /= 2;
            used.slabs_taken != 0
        });
    }

    /// What has been charged for, and not allocated.
    pub fn unused_bytes(&self, space: &Space) -> usize {
        let uses = self.uses.borrow();
        uses.iter().filter_map(|used| self.runs[used.index].slab(space)).map(Slab::free_bytes).sum()
    }

    /// Whether it has allocated since it last retired.
    pub fn is_in_use(&self) -> bool {
        self.uses
            .borrow()
            .iter()
            .any(|used| self.runs[used.index].limit.get() != Address::default())
    }
}
