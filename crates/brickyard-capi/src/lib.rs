//! The C interface of Brickyard: `brickyard::raw` with checked arguments, and errors as codes.
//!
//! `include/brickyard.h` documents every function and is its safety contract: the `SAFETY` comments
//! here call that "the header". A type `Name` is `brickyard_name` there, and a constant `NAME` is
//! `BRICKYARD_NAME`; a test holds the two together.

mod allocate;
mod arguments;
mod attached;
mod barrier;
mod builder;
mod caller;
mod collect;
mod collector;
mod error;
mod fiber;
mod finalizer;
mod fork;
mod handle;
mod layout;
mod log;
mod mutator;
mod object;
mod register;
mod resident;
mod roots;
mod statistics;
mod threads;
mod visitor;
mod weak;
