//! Failures as a code and a message for each thread, and the wall that no panic gets through.

use std::any::Any;
use std::cell::Cell;
use std::ffi::{c_char, c_int};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use brickyard::Error;

pub type Status = c_int;
pub const OK: c_int = 0;
pub const INVALID: c_int = 1;
pub const OUT_OF_MEMORY: c_int = 2;
pub const NOT_ATTACHED: c_int = 3;
pub const INSIDE_HEAP: c_int = 4;
pub const FORKED: c_int = 5;
pub const IO: c_int = 6;
pub const INTERNAL: c_int = 7;

const MESSAGE_ROOM: usize = 1024;

// Neither has a destructor, so they work in `atexit` handlers and while a thread ends.
thread_local! {
    static LAST_STATUS: Cell<Status> = const { Cell::new(OK) };
    static LAST_MESSAGE: Cell<[u8; MESSAGE_ROOM]> = const { Cell::new([0; MESSAGE_ROOM]) };
}

pub type Result<T> = std::result::Result<T, Failure>;

pub struct Failure {
    status: Status,
    message: String,
}

impl Failure {
    #[cold]
    pub fn new(status: Status, message: impl Display) -> Self {
        Self { status, message: message.to_string() }
    }

    pub fn invalid(message: impl Display) -> Self {
        Self::new(INVALID, message)
    }

    #[cold]
    fn from_panic(panic: &(dyn Any + Send)) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        match text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("a panic") {
            // Entering the heap has no other way to refuse.
            text if text == Error::Forked.to_string() => Error::Forked.into(),
            text => Self::new(INTERNAL, format_args!("internal error: {text}")),
        }
    }

    #[cold]
    fn record(self) {
        let len = self.message.floor_char_boundary(MESSAGE_ROOM - 1);
        let mut message = [0; MESSAGE_ROOM];
        message[..len].copy_from_slice(&self.message.as_bytes()[..len]);
        LAST_MESSAGE.set(message);
        LAST_STATUS.set(self.status);
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::OutOfMemory => OUT_OF_MEMORY,
            Error::InsideHeap => INSIDE_HEAP,
            Error::Forked => FORKED,
            _ => INVALID,
        };
        Self::new(status, error)
    }
}

/// Runs the body of a function that returns null or zero when it fails.
#[inline]
pub fn or_zero<T: Default>(body: impl FnOnce() -> Result<T>) -> T {
    let outcome = catch_unwind(AssertUnwindSafe(body));
    match outcome.unwrap_or_else(|panic| Err(Failure::from_panic(&*panic))) {
        Ok(value) => {
            LAST_STATUS.set(OK);
            value
        }
        Err(failure) => {
            failure.record();
            T::default()
        }
    }
}

/// Runs the body of a function that returns a status.
#[inline]
pub fn status(body: impl FnOnce() -> Result<()>) -> Status {
    or_zero(body);
    LAST_STATUS.get()
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_last_status() -> Status {
    LAST_STATUS.get()
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_last_message() -> *const c_char {
    match LAST_STATUS.get() {
        OK => c"".as_ptr(),
        _ => LAST_MESSAGE.with(|message| message.as_ptr().cast()),
    }
}
