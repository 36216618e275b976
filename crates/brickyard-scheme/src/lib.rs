//! A small multithreaded Scheme, written as an example of embedding Brickyard.
//!
//! ```
//! use brickyard::Collector;
//! use brickyard_scheme::Program;
//!
//! let program = Program::compile("sum.scm", b"(exit (+ (read) (read)))")?;
//! let collector = Collector::builder().build()?;
//! assert_eq!(program.run(&collector, &b"40 2"[..], std::io::stdout())?, 42);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The reader and the compiler know nothing of the heap. To see the collector in use, read
//! `value.rs`, `vm/thread.rs` and `vm/stack.rs`, with `docs/embedding.md` beside them.

#![forbid(unsafe_code)]

mod builtins;
mod bytecode;
mod compile;
mod datum;
mod error;
mod number;
mod printer;
mod reader;
mod runtime;
mod trap;
mod value;
mod vm;

use std::io::{Read, Write};
use std::sync::Arc;
use std::{panic, thread};

use brickyard::__private::ThreadBuilder;
use brickyard::Collector;

pub use error::Error;

/// A compiled program. It can be run any number of times, on any collector.
#[derive(Clone)]
pub struct Program(Arc<bytecode::Code>);

impl Program {
    /// Compiles `source`, which is UTF-8, or UTF-16 with a byte-order mark. Errors cite `file`.
    ///
    /// # Errors
    /// If the source is malformed, or uses syntax that is not supported.
    pub fn compile(file: &str, source: &[u8]) -> Result<Self, Error> {
        thread::scope(|scope| {
            let builder = ThreadBuilder::new("read").stack_size(reader::NATIVE_STACK);
            let compiler = builder.spawn_scoped(scope, || compile::compile(file, source));
            let compiled = compiler.map_err(Error::no_thread)?.join();
            let code = compiled.unwrap_or_else(|payload| panic::resume_unwind(payload));
            Ok(Self(Arc::new(code.map_err(|error| error.in_file(file))?)))
        })
    }

    /// Runs the program until its main thread ends or any thread calls `exit`, and returns the exit
    /// status. Its other threads are stopped; one that is waiting for `input` ends when that comes.
    ///
    /// # Errors
    /// The first error in any of the program's threads.
    pub fn run(
        &self,
        collector: &Collector,
        input: impl Read + Send + 'static,
        output: impl Write + Send + 'static,
    ) -> Result<u8, Error> {
        vm::run(collector, Arc::clone(&self.0), Box::new(input), Box::new(output))
    }
}
