//! The safe API, used as an embedder would, with the verifier on.

#![forbid(unsafe_code)]

mod allocation;
mod any_items;
mod callbacks;
mod cells;
mod collections;
mod derive;
mod fields;
mod finalization;
mod growth;
mod guide;
mod nesting;
mod readme;
mod roots;
mod scopes;
mod sharing;
mod support;
mod trait_objects;
mod values;
mod weak;

/// Each program in `rejected/` is named for its fault, and the error beside it must match.
#[test]
fn unsound_programs_do_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/api/rejected/*.rs");
}
