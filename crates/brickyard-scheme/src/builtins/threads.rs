//! Threads and mutexes, with the names of SRFI 18. Whatever may wait does so outside the heap.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use brickyard::{Value, ValueField};

use super::{Builtin, Call, def, expect, outside};
use crate::trap::{Finish, Outcome, Spawn, Trap};
use crate::value::{Scheme, State, Thread};

const STARTED: u8 = 1;
const FINISHED: u8 = 2;

const UNLOCKED: u8 = 0;
const LOCKED: u8 = 1;
/// Locked, and someone may be waiting.
const CONTENDED: u8 = 2;

pub const ALL: &[Builtin] = &[
    def("thread?", 1, 1, |c| c.is::<Thread>()),
    def("make-thread", 1, 2, |c| {
        let state = c.cx.try_alloc(State::default())?;
        Ok(c.cx.try_alloc(Thread { content: ValueField::new(c.at(0)), state })?.into())
    }),
    def("thread-start!", 1, 1, start),
    def("thread-join!", 1, 1, join),
    def("thread-yield!", 0, 0, |_| {
        outside(|_, _| {
            std::thread::yield_now();
            Ok(None)
        })
    }),
    def("thread-sleep!", 1, 1, |c| {
        let time = Duration::try_from_secs_f64(c.number(0)?.to_f64().max(0.0));
        outside(move |_, runtime| {
            runtime.sleep(time.unwrap_or(Duration::MAX));
            Ok(None)
        })
    }),
    def("mutex?", 1, 1, |c| c.is::<State>()),
    def("make-mutex", 0, 1, |c| Ok(c.cx.try_alloc(State::default())?.into())),
    def("mutex-lock!", 1, 1, lock),
    def("mutex-unlock!", 1, 1, |c| {
        // Pairs with both acquires in `lock`.
        if expect::<State>(c.at(0), "a mutex")?.0.swap(UNLOCKED, Release) == CONTENDED {
            c.host.runtime.wake();
        }
        Ok(Value::TRUE)
    }),
];

fn start<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc> {
    let thread = expect::<Thread>(c.at(0), "a thread")?;
    if thread.state.0.fetch_max(STARTED, Relaxed) >= STARTED {
        return Err(Trap::Failed("the thread has been started before".into()));
    }
    let thunk = c.cx.root_value(thread.content.swap(c.cx, Value::UNSPECIFIED));
    let (thread, result) = (c.cx.root(thread), c.cx.root_value(c.at(0)));
    let finish: Finish = Box::new(move |mutator, runtime, value| {
        mutator.enter(|cx| {
            thread.get(cx).content.set(cx, value.get(cx));
            // Pairs with the acquire in `join`.
            thread.get(cx).state.0.store(FINISHED, Release);
        });
        runtime.wake();
    });
    Err(Trap::Spawn(Box::new(Spawn { thunk, finish, result })))
}

fn join<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc> {
    let thread = expect::<Thread>(c.at(0), "a thread")?;
    let (state, thread) = (c.cx.pin(thread.state), c.cx.root(thread));
    outside(move |mutator, runtime| {
        runtime.wait_until(|| state.0.load(Acquire) == FINISHED)?;
        Ok(Some(mutator.enter(|cx| cx.root_value(thread.get(cx).content.get()))))
    })
}

fn lock<'gc>(c: &Call<'_, 'gc>) -> Outcome<'gc> {
    let mutex = expect::<State>(c.at(0), "a mutex")?;
    if mutex.0.compare_exchange(UNLOCKED, LOCKED, Acquire, Relaxed).is_ok() {
        return Ok(Value::TRUE);
    }
    let (mutex, result) = (c.cx.pin(mutex), c.cx.root_value(Value::TRUE));
    outside(move |_, runtime| {
        runtime.wait_until(|| mutex.0.swap(CONTENDED, Acquire) == UNLOCKED)?;
        Ok(Some(result))
    })
}
