//! Threads that spin or block. Were one of them to hold up a collection, its test would never end.

use crate::*;

/// Runs `body` on a second thread that never returns, while the main thread collects and then ends.
#[track_caller]
fn collects_beside(body: &str) {
    let source = format!(
        "(define started #f)
         (define held (make-mutex))
         (define circle (list 1))
         (set-cdr! circle circle)
         (mutex-lock! held)
         (thread-start! (make-thread (lambda () (set! started #t) {body} (error \"it returned\"))))
         (let wait () (unless started (wait)))
         (do ((i 0 (+ i 1))) ((= i 20) (write i)) (make-list 1000 i) (thread-yield!) (collect-garbage))"
    );
    let (silent, _kept_open) = io::pipe().unwrap();
    let collector = roomy().build().unwrap();
    assert_eq!(run_on(&collector, source, silent).unwrap(), "20");
    assert!(collector.statistics().collections().gen2() >= 20);
}

#[test]
fn a_spinning_thread_holds_up_no_collection() {
    collects_beside("(let loop () (loop))");
    collects_beside("(define (a) (b)) (define (b) (a)) (a)");
    collects_beside("(memq 2 circle)");
}

#[test]
fn a_blocked_thread_holds_up_no_collection() {
    collects_beside("(mutex-lock! held)");
    collects_beside("(read)");
    collects_beside("(thread-sleep! 1e9) (let loop () (loop))");
    collects_beside("(thread-join! (make-thread list))");
}

#[test]
fn threads_share_symbols_tables_and_a_counter() {
    let source = "(define table (make-hash-table))
        (define lock (make-mutex))
        (define (work)
          (do ((i 0 (+ i 1))) ((= i 300) (list 'done))
            (let ((key (string->symbol (number->string i))))
              (mutex-lock! lock)
              (hash-table-update!/default table key (lambda (n) (+ n 1)) 0)
              (mutex-unlock! lock))))
        (write (map thread-join! (map thread-start! (map make-thread (make-list 4 work)))))
        (write (equal? (hash-table-values table) (make-list 300 4)))";
    assert_eq!(run_with(strict(), source, "").unwrap(), "((done) (done) (done) (done))#t");
}

#[test]
fn an_error_in_one_thread_stops_the_others() {
    let source = "(thread-start! (make-thread (lambda () (error \"oops\")))) (let loop () (loop))";
    assert_eq!(failure(source), "test.scm:1: oops");
}
