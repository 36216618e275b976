//! Compiles and runs C programs against the libraries that Cargo has just built.

mod agreement;
mod declarations;
mod toolchain;

use toolchain::{LEVELS, Link, Program};

macro_rules! programs {
    ($($test:ident: $file:literal,)*) => {$(
        #[test]
        fn $test() {
            for level in LEVELS {
                Program::build(concat!("tests/c_api/programs/", $file), level, Link::Shared).run(&[]);
            }
        }
    )*};
}

programs! {
    ambiguous_words_keep_only_real_objects_and_in_place: "ambiguous_words.c",
    untyped_blocks_are_dense_and_steer_the_collections: "untyped.c",
    a_callee_saved_register_keeps_an_object: "registers.c",
    a_suspended_stack_keeps_an_object: "fibers.c",
    precise_roots_follow_their_objects: "precise_roots.c",
    finalizers_wait_for_keep_alive_and_weak_references_are_cleared: "finalizers.c",
    arrays_are_allocated_inline_as_the_library_would: "arrays.c",
    a_finalizers_data_is_kept_and_moved_and_its_mutator_is_its_own: "finalizer_data.c",
    threads_share_a_weak_table_of_chained_ephemerons: "chains.c",
    the_limit_holds_with_fixed_blocks_slow_finalizers_and_many_ephemerons: "limits.c",
    the_inline_barrier_holds_during_background_collection: "barrier.c",
    the_end_is_final: "ending.c",
    misuse_gives_a_code_and_a_message: "errors.c",
    a_forked_child_collects_or_gets_an_error_and_no_panic: "fork.c",
    statistics_events_and_the_log_agree: "reporting.c",
    the_log_outlasts_fork_exit_closing_and_a_full_disk: "lasting_log.c",
    variables_switch_outputs_on: "switched_on.c",
    a_process_that_hangs_in_a_pause_leaves_the_threads_name: "hanging.c",
}

#[test]
fn the_first_example_runs_with_either_library() {
    for (level, link) in LEVELS.into_iter().zip([Link::Shared, Link::Static]) {
        assert_eq!(Program::build("examples/first.c", level, link).run(&[]), "499500000\n");
    }
}

#[test]
fn a_plug_in_is_loaded_and_unloaded_again_and_again_with_either_library() {
    // It takes nothing from the archive, so that only the plug-in brings the library in.
    let host = Program::build("tests/c_api/programs/unloading.c", "-O2", Link::Static);
    for link in [Link::Shared, Link::Static] {
        let plug_in = Program::plug_in("tests/c_api/programs/plug_in.c", link);
        host.run_with(&[plug_in.to_str().unwrap()], &[]);
    }
}

#[test]
fn a_program_with_rights_that_its_user_lacks_obeys_no_variable() {
    use std::os::unix::fs::{PermissionsExt, chown};
    let program = Program::build("examples/first.c", "-O1", Link::Static);
    let [file, log] = ["program", "log"].map(|name| program.0.with_file_name(name));
    program.run(&[("BRICKYARD_LOG", "log")]);
    std::fs::remove_file(&log).unwrap();
    // Only root can give a file to another group.
    if chown(&file, None, Some(65534)).is_ok() {
        std::fs::set_permissions(&file, PermissionsExt::from_mode(0o2755)).unwrap();
        program.run(&[("BRICKYARD_LOG", "log")]);
        assert!(!log.exists());
    }
}

#[test]
fn the_threads_example_runs_verified_and_under_stress() {
    for level in LEVELS {
        let program = Program::build("examples/threads.c", level, Link::Shared);
        assert_eq!(program.run(&[("BRICKYARD_VERIFY", "true")]), "512000\n");
        assert_eq!(program.run(&[("BRICKYARD_STRESS", "true")]), "512000\n");
    }
}

#[test]
fn gcbench_gives_the_checksum_of_other_collectors() {
    let program = Program::build("../../benches/c/gcbench.c", "-O2", Link::Shared);
    let settings = [("BRICKYARD_VERIFY", "true"), ("BRICKYARD_GEN0_SIZE", "64K")];
    assert!(program.run_with(&["3", "6", "1"], &settings).contains(r#""checksum":"5862""#));
}

#[test]
fn the_manual_shows_the_first_example() {
    let read = |path| std::fs::read_to_string(toolchain::in_crate(path)).unwrap();
    assert!(read("../../docs/embedding-c.md").contains(&read("examples/first.c")));
}
