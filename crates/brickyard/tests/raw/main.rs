//! The raw API. The C programs of `brickyard-capi` cover registers, fibers and the inline paths.

#![expect(clippy::undocumented_unsafe_blocks, reason = "each test is one use of the contracts")]

mod chains;
mod conservative;
mod finalizers;
mod inspection;
mod layouts;
mod precise;
mod support;
