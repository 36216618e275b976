//! The forms and the procedures.

use crate::*;

#[test]
fn every_case_has_its_value() {
    let collector = strict().build().unwrap();
    for (body, expected) in cases(include_str!("values.txt")) {
        let output = run_on(&collector, format!("(write (let () {body}))"), io::empty());
        assert_eq!(output.as_deref().map_err(Error::to_string), Ok(expected), "{body}");
    }
}

#[test]
fn values_stay_right_when_the_collector_runs_at_every_chance() {
    let bodies: String = cases(include_str!("values.txt"))
        .map(|(body, _)| format!("(write (let () {body})) (newline)\n"))
        .collect();
    let expected: String =
        cases(include_str!("values.txt")).map(|(_, value)| format!("{value}\n")).collect();
    assert_eq!(run_with(roomy().stress(true), bodies, "").unwrap(), expected);
}

#[test]
fn a_program_may_redefine_standard_names_without_breaking_the_library() {
    let source = "(import (scheme base) (scheme write))
        (define (first) (car '(1 2)))
        (define old-car car)
        (define (car x) (list 'mine (old-car x)))
        (define (when x) (* x 2))
        (define (reverse x) 'no)
        (set! + -)
        (define-values (p . q) (values 1 2))
        (write (list (first) (map cadr '((1 2))) (when 4) `(,(+ 5 3)) p q))";
    assert_eq!(printed(source), "((mine 1) (2) 8 (2) 1 (2))");
}

#[test]
fn data_lines_and_characters_are_read_from_the_input() {
    let source = "(write (list (read) (eq? (read) 'b) (read-line) (peek-char) (read-char)
                               (read) (eof-object? (read)) (eof-object? (read-line))))";
    let output = run_with(strict(), source, "(a #(1.5\n\"s\") . #\\x) ; note\nb rest\r\nz7");
    assert_eq!(output.unwrap(), r#"((a #(1.5 "s") . #\x) #t " rest" #\z #\z 7 #t #t)"#);
}

#[test]
fn display_quotes_nothing() {
    assert_eq!(printed(r#"(display '("a\tb" #\c |d e|) (current-output-port))"#), "(a\tb c d e)");
}

#[test]
fn exit_ends_the_program_with_its_status() {
    let collector = roomy().build().unwrap();
    for (call, status) in [("(exit)", 0), ("(exit #f)", 1), ("(exit 7)", 7)] {
        let program = Program::compile("test.scm", format!("{call} (car 0)").as_bytes()).unwrap();
        assert_eq!(program.run(&collector, io::empty(), io::sink()).unwrap(), status);
    }
}
