//! Getting the background cycle's work done: by mutators that owe it, and by threads that wait for it.

use super::engine::Engine;
use super::pressure;
use super::request::{Request, pause_for, pause_unless_claimed};
use crate::collect::background::Stage;
use crate::heap::Inside;
use crate::mutator::{Member, Thread, depth};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The longest that anyone works on the cycle at a stretch.
const SLICE: Duration = Duration::from_micros(300);
/// The debt that one chunk may run up, which a slice can pay.
pub const DEBT_PER_CHUNK: usize = 256 << 10;
/// A smaller debt is not worth setting up a step for.
const LEAST_DEBT: isize = 96 << 10;

/// Works on the cycle for a slice, or until `enough`. Returns the work done.
pub fn help(
    inside: Inside,
    engine: &Engine,
    thread: &Thread,
    enough: impl Fn(usize) -> bool,
) -> usize {
    let start = Instant::now();
    let enough = |work| enough(work) || thread.gate.is_stopping() || start.elapsed() >= SLICE;
    let step = engine.background.step(inside, engine.context(), enough);
    engine.budget.pay(step.work, start.elapsed());
    if step.work != 0 {
        engine.finalization.wake();
    }
    engine.shortage.note_room(&engine.budget, &engine.heaps.supply);
    if let Some(cycle) = step.ended {
        engine.budget.learn_from_cycle(
            engine.situation(),
            cycle.marked_bytes,
            engine.background.sweeping.tally(),
        );
        engine.end_cycle(cycle);
        engine.conductor.wake();
    }
    step.work
}

/// Pays for `allocated` bytes, unless our own threads are far enough ahead.
pub fn assist(inside: Inside, engine: &Engine, thread: &Thread, allocated: usize) {
    let (debt, background) = (engine.budget.owe(allocated), &engine.background);
    if debt >= LEAST_DEBT && !pressure::is_sweep_ahead(engine) {
        let start = Instant::now();
        background.marking.shade(&engine.heaps.space, &mut thread.buffers.borrow_mut().shaded);
        // What a large object owes takes more than one slice.
        let owed = debt
            .min((allocated.min(1 << 30) * engine.budget.assist_ratio()).max(2 * DEBT_PER_CHUNK)
                as isize) as usize;
        let mut paid = 0;
        while paid < owed
            && !thread.gate.is_stopping()
            && start.elapsed() < engine.settings.pause_goal / 2
        {
            match help(inside, engine, thread, |work| paid + work >= owed) {
                0 => break,
                work => paid += work,
            }
        }
        if paid != 0 {
            background.count_assist(start.elapsed());
        }
        if background.has_run_dry() {
            thread.gate.ask_attention();
        }
    }
}

pub fn close_if_due(engine: &Engine) -> bool {
    let is_due = || engine.background.has_run_dry();
    is_due() && pause_unless_claimed(engine, || is_due().then_some(Request::Close))
}

/// Helps until cycle number `cycle` is over, or until `enough`. The caller is outside every heap.
pub fn finish_cycle(engine: &Engine, cycle: u64, enough: impl Fn() -> bool) {
    let background = &engine.background;
    let is_running = || background.stage() != Stage::Idle && background.number() == cycle;
    if is_running() {
        let (helper, mut idle_rounds) = (Helper::attach(engine), 0);
        while is_running() && !enough() {
            idle_rounds = if helper.advance_cycle() { 0 } else { idle_rounds + 1 };
            if idle_rounds > 100 && background.has_run_dry() {
                // Whoever claimed the pause is held up, perhaps by a lock that we hold.
                pause_for(engine, Request::Close);
            } else if idle_rounds > 0 {
                std::thread::sleep(Duration::from_micros(50));
            }
        }
    }
    engine.reporting.close_cycle_spans();
}

/// A place on the handshake's roll for a thread that enters the heap only to work on the cycle.
pub struct Helper<'a> {
    engine: &'a Engine,
    thread: Arc<Thread>,
}

impl<'a> Helper<'a> {
    pub fn attach(engine: &'a Engine) -> Self {
        #[expect(clippy::arc_with_non_send_sync, reason = "`Member` says how it is shared")]
        let thread = Arc::new(Thread::new(&engine.heaps.space, None));
        // SAFETY: there is nothing around the thread.
        engine.handshake.attach(unsafe { Member::new(thread.clone()) });
        Self { engine, thread }
    }

    /// Does a slice of the cycle's work, or its closing pause if that is due. Says whether there was
    /// anything to do.
    pub fn advance_cycle(&self) -> bool {
        pressure::hold_sweep_back(self.engine);
        self.engine.enter(&self.thread);
        self.work_and_leave() != 0 || close_if_due(self.engine)
    }

    /// Does a slice unless that would mean waiting for a pause, and says whether it did.
    pub fn try_help(&self) -> bool {
        let entered = self.thread.gate.try_enter();
        if entered {
            depth::count_entry();
            self.work_and_leave();
        }
        entered
    }

    fn work_and_leave(&self) -> usize {
        // SAFETY: both callers have just entered, and we leave only below.
        let work = help(unsafe { Inside::assume() }, self.engine, &self.thread, |_| false);
        depth::count_exit();
        self.engine.handshake.leave(&self.thread.gate);
        work
    }
}

impl Drop for Helper<'_> {
    fn drop(&mut self) {
        if !self.engine.home.is_elsewhere() {
            self.engine.handshake.detach(&self.thread.gate);
        }
    }
}
