//! `brickyard scheme`.

use std::fs;

use crate::{Finished, command, finish};

fn scheme(source: &str, flags: &str) -> (Finished, tempfile::TempDir) {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("p.scm"), source).unwrap();
    (finish(command(&format!("scheme p.scm {flags}")).current_dir(&directory)), directory)
}

#[test]
fn a_program_prints_its_output_and_its_pauses_go_to_the_log() {
    let flags = "--verify --gen0-size 16K --log log --trace trace";
    let (run, directory) = scheme("(display (length (make-list 5000 0)))", flags);
    assert_eq!((run.status, &*run.stdout, &*run.stderr), (Some(0), "5000", ""));
    for file in ["log", "trace"] {
        assert!(
            fs::read_to_string(directory.path().join(file)).unwrap().contains("pause"),
            "{file}"
        );
    }
}

#[test]
fn an_error_keeps_the_output_so_far_and_exits_with_1() {
    let (run, _) = scheme("(display 1)\n(car 2)", "");
    let message = "error: p.scm:2: car: expected a pair, got 2\n";
    assert_eq!((run.status, &*run.stdout, &*run.stderr), (Some(1), "1", message));
    assert_eq!(scheme("(", "").0.status, Some(1));
    assert_eq!(scheme("(exit 9)", "").0.status, Some(9));
}

#[test]
fn running_out_of_memory_names_the_flag() {
    let (run, _) = scheme("(make-list 10000000 0)", "--heap-limit 16M");
    assert_eq!(run.status, Some(1));
    assert!(run.stderr.contains("out of memory") && run.stderr.contains("--heap-limit"), "{run:?}");
}

#[test]
fn the_log_does_not_overwrite_the_program() {
    let (run, directory) = scheme("1", "--log p.scm");
    assert_eq!(run.status, Some(2));
    assert_eq!(fs::read_to_string(directory.path().join("p.scm")).unwrap(), "1");
}
