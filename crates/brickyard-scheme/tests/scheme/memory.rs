//! Deep recursion, large data, and the heap limit.

use crate::*;

fn small() -> Builder {
    roomy().heap_limit(16 << 20)
}

#[test]
fn recursion_a_million_deep_works_without_a_million_roots() {
    let collector = roomy().gen0_size(256 << 10).build().unwrap();
    let source = "(define (build n) (if (= n 0) '() (cons (list n) (build (- n 1)))))
        (define (sum list) (if (null? list) 0 (+ (caar list) (sum (cdr list)))))
        (write (sum (build 1000000)))";
    assert_eq!(run_on(&collector, source, io::empty()).unwrap(), "500000500000");
    let statistics = collector.statistics();
    assert!(statistics.roots_scanned() / statistics.pauses().count() < 10_000);
}

#[test]
fn endless_recursion_is_an_error() {
    let source = "(define (f n)\n(+ n n n n n n n n n n n n n n n n n n n n (f n)))\n(f 1)";
    let message = failure(source);
    assert!(message.contains(": stack overflow: is the recursion endless? ("), "{message}");
    let error = run_with(small(), source, "").unwrap_err();
    assert!(error.is_out_of_memory() && error.to_string().ends_with("calls deep)"), "{error}");
}

#[test]
fn tail_calls_take_no_room() {
    let source = "(define (a n) (cond ((= n 0) 'done) ((- n 1) => b)))
        (define (b n) (and #t (or #f (when #t (case 1 ((1) (let () (c n))))))))
        (define (c n) (apply d n '()))
        (define (d . n) (call-with-values (lambda () (car n)) a))
        (write (a 1000000))";
    assert_eq!(run_with(small(), source, "").unwrap(), "done");
}

#[test]
fn long_and_deep_data_overflow_nothing() {
    let source = "(define (nest n) (do ((i 0 (+ i 1)) (x '() (list x))) ((= i n) x)))
        (define long (make-list 300000 1))
        (write (list (equal? (nest 300000) (nest 300000)) (equal? (nest 300000) (nest 300001))
                     (equal? long (list-copy long)) (length (append long long)) (apply + long)
                     (vector-length (list->vector (map - long)))))
        (write (nest 50000))";
    let nest = format!("{}{}", "(".repeat(50_001), ")".repeat(50_001));
    assert!(printed(source) == format!("(#t #f #t 600000 300000 300000){nest}"));
}

#[test]
fn running_out_of_memory_is_an_error() {
    for source in [
        "(let loop ((x '())) (loop (cons x x)))",
        "(let loop ((s \"a\")) (loop (string-append s s)))",
        "(define t (make-hash-table)) (do ((i 0 (+ i 1))) (#f) (hash-table-set! t i i))",
        "(make-vector 4611686018427387903 0)",
        "(make-string 4611686018427387903)",
    ] {
        let error = run_with(small(), source, "").unwrap_err();
        assert!(error.is_out_of_memory(), "{source}: {error}");
        assert_eq!(error.to_string(), "test.scm:1: out of memory");
    }
}

#[test]
fn large_garbage_is_collected_to_make_room() {
    let source = "(do ((i 0 (+ i 1))) ((= i 10) (write i))
        (make-string 2200000) (make-vector 1100000 i) (make-list 300000 i))";
    assert_eq!(run_with(small(), source, "").unwrap(), "10");
}

#[test]
fn unused_symbols_are_collected() {
    let source = r#"(define kept (string->symbol "kept"))
        (define padding (make-string 1000 #\s))
        (do ((i 0 (+ i 1))) ((= i 30000)) (string->symbol (string-append padding (number->string i))))
        (write (eq? kept (string->symbol "kept")))"#;
    assert_eq!(run_with(small(), source, "").unwrap(), "#t");
}

#[test]
fn the_smallest_gen0_is_filled_before_it_is_collected() {
    let collector = roomy().gen0_size(4 << 10).build().unwrap();
    run_on(&collector, "(do ((i 0 (+ i 1))) ((= i 10000)) (cons i i))", io::empty()).unwrap();
    // Some 170 pairs fit in it.
    let pauses = collector.statistics().pauses().count();
    assert!((20..200).contains(&pauses), "{pauses} pauses");
}
