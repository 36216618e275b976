//! C programs that are built for libgc, with its headers, and run on ours.
//!
//! They need Debian's `libgc-dev`, and so run only with `--ignored`, as in `.ci/check-libgc`. Most also
//! run on libgc, which shows that what they expect is its behaviour.

mod program;

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use program::{LIBRARY, Program, printed};

macro_rules! on_both {
    ($($test:ident: $source:literal, $arguments:expr;)*) => {$(
        #[test]
        #[ignore = "needs libgc-dev"]
        fn $test() {
            let program = Program::build(stringify!($test), $source).with($arguments);
            program.passes_on_libgc();
            program.passes(&[]);
            program.passes(&[("BRICKYARD_GEN0_SIZE", "1M"), ("BRICKYARD_VERIFY", "1")]);
        }
    )*};
}

on_both! {
    objects_are_made_measured_resized_and_freed: "allocation", "";
    interior_pointers_and_one_past_the_end_count: "interior", "";
    with_them_off_only_stacks_and_displacements_do: "interior", "off";
    roots_are_found_in_data_plug_ins_and_hooks: "roots", "./plug_in";
    descriptors_and_mark_procedures_say_where_pointers_are: "kinds", "";
    finalizers_and_links_keep_their_order: "finalizers", "";
    the_program_has_its_own_copies_of_the_variables: "variables", "";
    disclaiming_toggling_suspending_and_enumerating: "experts", "";
    a_thread_is_stopped_on_a_fiber: "fibers", "";
}

#[test]
#[ignore = "needs libgc-dev"]
fn threads_are_stopped_wherever_they_are() {
    let program = Program::build("threads", "threads").with("./plug_in");
    program.passes(&[]);
    program.passes(&[("BRICKYARD_GEN0_SIZE", "1M"), ("GC_MARKERS", "3")]);
}

#[test]
#[ignore = "needs libgc-dev"]
fn cancelling_a_stopped_thread_takes_effect_once_it_runs_again() {
    Program::build("cancel", "cancel").passes(&[]);
}

#[test]
#[ignore = "needs libgc-dev"]
fn a_fiber_that_we_were_not_told_of_is_scanned_with_the_stack_that_it_left() {
    let program = Program::build("untold", "fibers");
    program.clone().with("untold").passes(&[]);
    program.with("above").passes(&[]);
}

#[test]
#[ignore = "needs libgc-dev"]
fn no_pause_waits_for_malloc_even_with_the_log_on() {
    let program = Program::build("no_malloc", "no_malloc");
    program.passes(&[("BRICKYARD_LOG", "gc.jsonl"), ("GC_MARKERS", "3")]);
    let log = fs::read_to_string(program.folder().join("gc.jsonl")).unwrap();
    assert_eq!(log.matches("\"requested\"").count(), 30);
}

#[test]
#[ignore = "needs libgc-dev"]
fn any_thread_can_fork_while_others_allocate() {
    let program = Program::build("fork", "fork");
    program.passes_on_libgc();
    program.passes(&[]);
}

#[test]
#[ignore = "needs libgc-dev"]
fn a_bounded_heap_fills_and_calls_the_hooks() {
    Program::build("bound-from-variable", "limits").passes(&[("GC_MAXIMUM_HEAP_SIZE", "16M")]);
    let program = Program::build("bound-from-call", "limits").with("call");
    program.passes_on_libgc();
    program.passes(&[]);
}

#[test]
#[ignore = "needs libgc-dev"]
fn what_cannot_be_done_stops_with_its_name() {
    let program = Program::build("refusals", "refusals");
    for what in [
        "GC_clear_mark_bit",
        "GC_set_pages_executable",
        "GC_push_all",
        "GC_free",
        "displacement",
        "kind",
    ] {
        let complaint = program.clone().with(what).fails(&[]);
        assert!(complaint.contains(what), "{what}: {complaint}");
    }
    for (variable, named) in
        [("GC_FIND_LEAK", "GC_find_leak"), ("BRICKYARD_HEAPS", "BRICKYARD_HEAPS")]
    {
        assert!(program.fails(&[(variable, "many")]).contains(named));
    }
    assert!(program.passes(&[("GC_MARKERS", "many")]).contains("GC_MARKERS is ignored"));
}

/// `imported.txt` has what the packages of Debian 12 import from libgc.
#[test]
fn the_library_exports_all_that_debian_imports_and_nothing_foreign() {
    let mut nm = Command::new("nm");
    let listing = printed(nm.args(["-D", "--defined-only", "-j"]).arg(LIBRARY.join("libgc.so.1")));
    let exported: BTreeSet<_> = listing.lines().collect();
    let imported: BTreeSet<_> = include_str!("imported.txt").lines().collect();
    assert_eq!(imported.difference(&exported).collect::<Vec<_>>(), [&""; 0]);
    assert_eq!(exported.iter().find(|name| !name.starts_with("GC_")), None);
}
