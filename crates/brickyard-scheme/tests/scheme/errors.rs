//! What a faulty program is told.

use crate::*;

#[test]
fn every_error_names_its_file_line_and_cause() {
    for (source, expected) in cases(include_str!("errors.txt")) {
        assert_eq!(failure(format!("; first\n\n{source}\n")), format!("test.scm:3: {expected}"));
    }
}

#[test]
fn an_error_in_the_library_is_blamed_on_the_line_that_called_it() {
    let source = "(define (f x)\n  (append x '()))\n(display\n  (f (append (make-list 9000 1) 2)))";
    assert_eq!(failure(source), "test.scm:2: append: expected a pair, got 2");
}

#[test]
fn a_large_or_circular_value_is_cut_short_in_a_message() {
    let message = failure("(define x (list 1)) (set-cdr! x x) (length x)");
    assert!(message.ends_with("1 1 ...") && message.len() < 200, "{message}");
}

#[test]
fn bad_input_is_reported_with_its_own_line() {
    let error = run_with(roomy(), "(read)\n(read)", "1\n\n(2").unwrap_err();
    assert_eq!(error.to_string(), "test.scm:2: standard input:3: this list is never closed");
}
