//! The program, as the core sees it in a pause: threads to stop, roots, and a say after marking.
//!
//! All of it runs on the pausing thread, which holds the allocation lock.

use std::collections::BTreeSet;
use std::ffi::c_uint;
use std::sync::atomic::Ordering::Relaxed;

use brickyard_core::{Address, Host, Marks, RootSource, RootVisitor};

use super::finalizers::{self, Selection};
use super::roots::{self, Roots};
use super::{disclaim, links, segments, toggles};
use crate::base::Range;
use crate::base::lock::{self, Guarded, Held};
use crate::base::messages::fatal;
use crate::base::variables::{Event, GC_gc_no, ON_THREAD_EVENT, STOP_SIGNAL};
use crate::heap::thread::{ROLL, Registered};
use crate::heap::usage;
use crate::world::presence::RENDEZVOUS;
use crate::world::stack::Stack;

/// The thread that is about to ask the core for a pause.
pub struct Pauser {
    pub top: Address,
    /// If it is not registered.
    pub stack: Option<Stack>,
}

pub static PAUSER: Guarded<Option<Pauser>> = Guarded::new(None);
pub static SELECTION: Guarded<Option<Selection>> = Guarded::new(None);
/// The threads that stay at rest until the program resumes them.
pub static SUSPENDED: Guarded<BTreeSet<libc::pthread_t>> = Guarded::new(BTreeSet::new());
/// `None` while the threads run.
static STOPPED: Guarded<Option<Vec<Registered>>> = Guarded::new(None);
static DATA: Guarded<Vec<Range>> = Guarded::new(Vec::new());
/// The verifier asks for them again, but the program's hook must be called once.
static ROOTS: Guarded<Option<Roots>> = Guarded::new(None);

pub fn is_stopped(held: &Held) -> bool {
    STOPPED.get(held).is_some()
}

fn announce(event: Event, threads: &[Registered]) {
    if let Some(hook) = ON_THREAD_EVENT.get() {
        threads.iter().for_each(|thread| hook(event as c_uint, thread.pthread));
    }
}

/// The caller holds the allocation lock, and is not among them.
pub fn bring_to_rest(threads: &[Registered]) {
    let (process, signal) = (std::process::id(), STOP_SIGNAL.load(Relaxed));
    RENDEZVOUS.stop(threads, |thread| {
        let task = thread.task.load(Relaxed);
        // SAFETY: it only sends a signal, to a thread of this process.
        if unsafe { libc::syscall(libc::SYS_tgkill, process, task, signal) } != 0 {
            let cause = std::io::Error::last_os_error().kind();
            fatal(format_args!("cannot stop the registered thread {task}: {cause}"));
        }
    });
}

fn all_but_caller(held: &Held) -> Vec<Registered> {
    let me = Registered::current();
    ROLL.get(held).iter().copied().filter(|&it| Some(it) != me).collect()
}

/// Stops every registered thread but the caller.
pub fn stop_threads(held: &Held) {
    let mut others = all_but_caller(held);
    others.retain(|thread| !SUSPENDED.get(held).contains(&thread.pthread));
    bring_to_rest(&others);
    announce(Event::ThreadStopped, &others);
    *STOPPED.get(held) = Some(others);
}

pub fn restart_threads(held: &Held) {
    let others = STOPPED.get(held).take().unwrap_or_default();
    RENDEZVOUS.restart(&others);
    announce(Event::ThreadRestarted, &others);
}

fn gather_roots(held: &Held) -> Roots {
    let others = all_but_caller(held);
    let (pauser, me) = (PAUSER.get(held), Registered::current());
    let pauser = pauser.as_ref().expect("pauses begin in `may_pause`");
    let own = pauser.stack.as_ref().or(me.as_ref().map(|me| &me.stack));
    let at_rest = others.iter().map(|thread| {
        thread.allocator.hand_in_counts();
        (&thread.stack, Address::new(thread.presence.resting_at().expect("it is stopped")))
    });
    let stacks = at_rest.chain(own.map(|stack| (stack, pauser.top)));
    // SAFETY: `stop` has listed the data and stopped the threads, with no file coming or going.
    unsafe { roots::gather(held, &DATA.get(held), stacks) }
}

pub struct Program;

impl Host for Program {
    fn stop(&self) {
        assert!(lock::is_held(), "a hosted collector pauses only when it is asked to");
        let held = lock::lock();
        Event::BeforeStop.announce();
        segments::with_files_fixed(|| {
            let data = segments::all(&held);
            *DATA.get(&held) = data;
            stop_threads(&held);
        });
        Event::AfterStop.announce();
        Event::MarkStart.announce();
    }

    fn after_marking(&self, marks: &mut dyn Marks) {
        let held = lock::lock();
        disclaim::mark_referents(&held, marks);
        Event::MarkEnd.announce();
        links::clear_dead(&held, &links::SHORT, marks);
        let selection = finalizers::select(&held, marks);
        *SELECTION.get(&held) = Some(selection);
        links::clear_dead(&held, &links::LONG, marks);
        toggles::forget_dead(&held, marks);
        disclaim::condemn(&held, marks);
        links::forget_dying(&held, marks);
        usage::count_collection();
        GC_gc_no.fetch_add(1, Relaxed);
    }

    fn restart(&self) {
        let held = lock::lock();
        ROOTS.get(&held).take();
        Event::BeforeRestart.announce();
        restart_threads(&held);
        Event::AfterRestart.announce();
    }
}

// SAFETY: it lists no slots, and `roots::gather` finds every word that the interface counts as a root.
unsafe impl RootSource for Program {
    fn visit(&self, visitor: &mut RootVisitor) {
        let held = lock::lock();
        let gathered = ROOTS.get(&held).take();
        let roots = gathered.unwrap_or_else(|| gather_roots(&held));
        roots.visit(visitor);
        *ROOTS.get(&held) = Some(roots);
    }
}
