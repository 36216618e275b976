//! Allocation: the inlined bump, and the ways to objects that never move.

use super::chunks::reserve_moving;
use super::local::{Local, TRIES_FOR_ROOM};
use super::paying::{charge, sample, take};
use crate::control::room;
use crate::heap::{Cells, Inside, OutOfMemory, Run, class_for, slab_class_for, untyped_layout};
use crate::memory::Span;
use crate::mutator::{OnDeath, Runs, depth};
use crate::object::{HEADER, Layout, MAX_MOVING_SIZE, MIN_OBJECT_SIZE, Object, Scan, write_filler};
use crate::report::Cause;
use crate::tables::Descriptor;

/// Takes about a millisecond to scan.
const MOST_SCANNED_YOUNG: usize = 8 << 20;
/// What untyped objects are aligned to, as `malloc` would.
const UNTYPED_ALIGN: usize = 16;

/// Where an object may be put.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// Wherever suits its size and alignment.
    Any,
    /// Where it never moves.
    Fixed,
    /// Like `Any`, for a zeroed object whose first stores will go through the barrier too. If it is
    /// too large to scan in a young pause, it is born in gen2.
    Barriered,
}

impl Local {
    /// Room for an object of `size`, which is what the layout gives for its length, or more if the
    /// layout is not movable. It never collects.
    ///
    /// # Safety
    /// The mutator is inside, and publishes or abandons the object before it leaves.
    #[inline(always)]
    pub unsafe fn reserve(
        &self,
        layout: &Layout,
        size: usize,
        placement: Placement,
    ) -> Result<Object, OutOfMemory> {
        // SAFETY: the caller's promise.
        let inside = unsafe { Inside::assume() };
        if placement != Placement::Fixed && layout.is_movable() && size <= MAX_MOVING_SIZE {
            match self.thread.bump.try_allocate(size) {
                Some(start) => Ok(Object::starting_at(start)),
                None => reserve_moving(self, inside, layout, size),
            }
        } else {
            self.reserve_fixed(inside, layout, size, layout.align, Scan::Never, self.zeroing.get())
        }
    }

    /// Makes reserved memory an object.
    ///
    /// # Safety
    /// This mutator reserved it for `layout`, which outlives it, and has initialised its payload.
    #[inline(always)]
    pub unsafe fn publish(&self, object: Object, layout: &Layout) {
        // SAFETY: the caller's promise.
        unsafe { object.set_header(layout.header()) };
        if layout.drop.is_some() {
            self.on_death(object, OnDeath::Drop);
        }
    }

    /// Gives up reserved memory.
    ///
    /// # Safety
    /// This mutator reserved it with `size`, and nothing refers to it.
    pub unsafe fn abandon(&self, object: Object, size: usize) {
        // In the fixed space its header is still zero, which says as much.
        if self.engine.heaps.space.map.get(object.address()) == Descriptor::Moving {
            // SAFETY: the caller's promise.
            unsafe { write_filler(Span::sized(object.start(), size)) };
        }
    }

    /// A zeroed block of at least `bytes` that never moves. It never collects.
    ///
    /// # Safety
    /// The mutator is inside.
    pub unsafe fn allocate_untyped(&self, bytes: usize, scan: Scan) -> Result<Object, OutOfMemory> {
        // SAFETY: the caller's promise.
        let inside = unsafe { Inside::assume() };
        let size =
            bytes.checked_next_multiple_of(HEADER).and_then(|bytes| bytes.checked_add(HEADER));
        let size = size.ok_or(OutOfMemory)?.max(MIN_OBJECT_SIZE);
        let layout = untyped_layout(scan, size);
        let object =
            self.reserve_fixed(inside, layout, size.max(layout.size), UNTYPED_ALIGN, scan, true)?;
        // SAFETY: it is reserved and zeroed.
        unsafe { self.publish(object, layout) };
        self.engine.budget.count_untyped(size);
        Ok(object)
    }

    /// The same, but a block of at most [`MAX_BARE_SIZE`](crate::MAX_BARE_SIZE) has no header.
    ///
    /// # Safety
    /// The mutator is inside.
    #[inline]
    pub unsafe fn allocate_bare(&self, bytes: usize, scan: Scan) -> Result<Object, OutOfMemory> {
        // SAFETY: no pause can begin while we are inside.
        unsafe {
            match (self.take_bare(bytes, scan), slab_class_for(bytes)) {
                (Some(object), _) => Ok(object),
                (_, Some(class)) => self.allocate_in_new_slab(Inside::assume(), scan, class),
                _ => self.allocate_untyped(bytes, scan),
            }
        }
    }

    /// A bare object from a slab that this thread already holds. It takes no lock.
    ///
    /// # Safety
    /// No pause takes this thread's buffers meanwhile.
    #[inline(always)]
    pub unsafe fn take_bare(&self, bytes: usize, scan: Scan) -> Option<Object> {
        let ((class, size), runs) = (slab_class_for(bytes)?, &self.thread.runs);
        let index = Runs::index(scan, class);
        runs.try_allocate(index, size).or_else(|| {
            runs.advance(&self.engine.heaps.space, index)?;
            runs.try_allocate(index, size)
        })
    }

    /// Passes on about `total` bytes of such objects, or as many as the slab has. Returns their bytes.
    ///
    /// # Safety
    /// No pause takes this thread's buffers meanwhile.
    #[inline]
    pub unsafe fn take_many_bare(
        &self,
        (bytes, scan): (usize, Scan),
        total: usize,
        mut each: impl FnMut(Object),
    ) -> usize {
        let Some((class, size)) = slab_class_for(bytes) else { return 0 };
        let (runs, index, mut taken) = (&self.thread.runs, Runs::index(scan, class), 0);
        while taken + size <= total {
            let mut cells = runs.take_many(index, size, total - taken);
            if cells.is_empty() && runs.advance(&self.engine.heaps.space, index).is_none() {
                break;
            }
            taken += cells.len();
            while !cells.is_empty() {
                each(Object::starting_at(cells.take_front(size).start - HEADER));
            }
        }
        taken
    }

    #[inline(never)]
    fn allocate_in_new_slab(
        &self,
        inside: Inside,
        scan: Scan,
        (class, size): (usize, usize),
    ) -> Result<Object, OutOfMemory> {
        let (runs, marking) = (&self.thread.runs, self.thread.barrier.marking.get());
        let heaps = (inside, &self.engine.heaps);
        let refill = |home| {
            let home = if self.engine.settings.whole_only { 0 } else { home };
            runs.refill(heaps, home, (scan, class), marking)
        };
        let bytes = take(self, inside, size, refill)?;
        self.engine.budget.count_untyped(bytes);
        sample(self, untyped_layout(scan, size), size, bytes);
        charge(self, inside, bytes, size);
        Ok(runs.try_allocate(Runs::index(scan, class), size).expect("the run is new"))
    }

    /// A published object that is all zero but for an array's length. It collects if it must, and
    /// zeroes a large object outside the heap, where that delays nobody.
    ///
    /// # Safety
    /// The mutator is inside, and could leave. Zero is valid for the layout, which outlives the object.
    pub unsafe fn allocate_zeroed(
        &self,
        layout: &Layout,
        length: usize,
        placement: Placement,
    ) -> Result<Object, OutOfMemory> {
        let size = layout.size_for(length).ok_or(OutOfMemory)?;
        // SAFETY: each `leave` is followed by an entry, and the object is published once it is zero.
        unsafe {
            // Others may take the room that was made for us, but not for ever.
            let mut tries = TRIES_FOR_ROOM;
            let object = loop {
                match self.reserve_zeroed(layout, size, placement, tries == 1) {
                    Ok(object) => break object,
                    Err(_) if tries == 0 || depth::is_nested() => return Err(OutOfMemory),
                    Err(_) => {}
                }
                self.shortfall.take();
                self.leave();
                self.news.delayed(Cause::Room, || {
                    tries = if room::make_room(&self.engine, size).is_ok() { tries - 1 } else { 0 };
                    self.enter_quietly();
                });
            };
            if layout.is_array() {
                object.as_ptr().cast::<usize>().write(length);
            }
            self.publish(object, layout);
            Ok(object)
        }
    }

    /// If it `insists`, no other thread can take the room for a large object first.
    ///
    /// # Safety
    /// The mutator is inside, and could leave.
    unsafe fn reserve_zeroed(
        &self,
        layout: &Layout,
        size: usize,
        placement: Placement,
        insists: bool,
    ) -> Result<Object, OutOfMemory> {
        // SAFETY: nothing is reserved while we are outside, and each proof is used inside.
        unsafe {
            if class_for(size, layout.align).is_some() {
                let object = self.reserve(layout, size, placement)?;
                object.as_ptr().write_bytes(0, size - HEADER);
                return Ok(object);
            }
            self.leave();
            self.enter();
            let mut run = self.take_run(Inside::assume(), size);
            self.leave();
            if run.is_err() && insists {
                self.shortfall.take();
                run = self.news.delayed(Cause::Room, || room::seize_run(&self.engine, size));
            }
            self.news.delayed(Cause::Paging, || run.iter().for_each(Run::zero));
            self.enter_quietly();
            let is_old = placement == Placement::Barriered
                && size >= MOST_SCANNED_YOUNG
                && layout.has_slots();
            Ok(self.open_run(Inside::assume(), run?, layout, size, Scan::Never, is_old))
        }
    }

    fn take_run(&self, inside: Inside, size: usize) -> Result<Run, OutOfMemory> {
        take(self, inside, size, |home| Run::take(self.engine.heaps.source(), home, size))
    }

    #[inline(never)]
    fn reserve_fixed(
        &self,
        inside: Inside,
        layout: &Layout,
        size: usize,
        align: usize,
        scan: Scan,
        zero: bool,
    ) -> Result<Object, OutOfMemory> {
        let (heaps, marking) = (&self.engine.heaps, self.thread.barrier.marking.get());
        let Some(class) = class_for(size, align) else {
            let run = self.take_run(inside, size)?;
            if zero {
                self.news.delayed(Cause::Paging, || run.zero());
            }
            return Ok(self.open_run(inside, run, layout, size, scan, false));
        };
        let index = Cells::index(scan, class);
        let cell = loop {
            if let Some(cell) =
                self.thread.buffers.borrow_mut().cells.get_mut(index).and_then(Cells::pop)
            {
                break cell;
            }
            let cells = take(self, inside, size, |home| {
                heaps.fixed.take_cells(inside, heaps.source(), home, (scan, class), marking)
            })?;
            charge(self, inside, cells.bytes(), cells.bytes());
            let all = &mut self.thread.buffers.borrow_mut().cells;
            all.resize(Cells::KINDS, Cells::default());
            all[index] = cells;
        };
        let object = Object::starting_at(cell.start);
        if zero {
            // SAFETY: the cell is ours.
            unsafe { object.as_ptr().write_bytes(0, size - HEADER) };
        }
        sample(self, layout, size, cell.len());
        Ok(object)
    }

    fn open_run(
        &self,
        inside: Inside,
        run: Run,
        layout: &Layout,
        size: usize,
        scan: Scan,
        is_old: bool,
    ) -> Object {
        let (heaps, marking) = (&self.engine.heaps, self.thread.barrier.marking.get());
        let object = heaps.fixed.open_run(inside, heaps.source(), run, scan, is_old, marking);
        sample(self, layout, size, size);
        charge(self, inside, Run::footprint(size), Run::footprint(size));
        object
    }
}
