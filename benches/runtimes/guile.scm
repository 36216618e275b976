;; guile guile.scm WORKLOAD SIZE
(use-modules (ice-9 threads) (ice-9 match) (srfi srfi-1))

(define (tree depth)
  (if (zero? depth) (cons #f #f) (cons (tree (- depth 1)) (tree (- depth 1)))))

(define (nodes tree)
  (if (car tree) (+ 1 (nodes (car tree)) (nodes (cdr tree))) 1))

;; Short-lived trees beside a long-lived one.
(define (trees size)
  (let ((kept (tree (+ 12 (integer-length size)))))
    (let loop ((round 0) (total 0))
      (if (= round (* 8 size))
          (+ total (nodes kept))
          (loop (+ round 1) (+ total (nodes (tree (+ 11 (modulo round 6))))))))))

;; Strings, floats and vectors, in a table whose entries are replaced.
(define (tables size)
  (let ((table (make-hash-table)) (keys (* 1000 size)))
    (do ((i 0 (+ i 1))) ((= i (* 10 keys)))
      (let ((key (string-append "key-" (number->string (modulo (* i 7919) keys)))))
        (hash-set! table key (vector i (* 0.5 i) (iota (modulo i 12)) (string-upcase key)))))
    (hash-fold (lambda (key value total) (+ total (vector-ref value 0) (length (vector-ref value 2))))
               0 table)))

;; Sorting and mapping lists, on four threads.
(define (threads size)
  (define (work seed)
    (let loop ((round 0) (total 0))
      (if (= round (* 2 size))
          total
          (let* ((numbers (map (lambda (i) (modulo (* (+ i round) seed) 10007)) (iota 5000)))
                 (pairs (map (lambda (n) (list n (* 1.5 n))) (filter even? numbers))))
            (loop (+ round 1) (+ total (nodes (tree 13)) (apply + (map car (reverse pairs)))))))))
  (map join-thread (map (lambda (seed) (call-with-new-thread (lambda () (work seed)))) '(3 5 7 11))))

;; Weak tables, guardians and symbols, which rest on disappearing links and finalizers.
(define (weak size)
  (let ((table (make-weak-key-hash-table)) (guardian (make-guardian)) (kept (make-vector 1000 #f)))
    (do ((i 0 (+ i 1))) ((= i (* 4000 size)))
      (let ((key (list i (string->symbol (number->string i 36)))))
        (hashq-set! table key (iota 20 i))
        (vector-set! kept (modulo i 1000) key)
        (when (zero? (modulo i 50)) (guardian (list i)) (guardian))))
    (fold (lambda (key total) (+ total (car (hashq-ref table key)))) 0 (vector->list kept))))

(match (cdr (command-line))
  ((name size)
   (let ((all `(("trees" . ,trees) ("tables" . ,tables) ("threads" . ,threads) ("weak" . ,weak)
                ("nothing" . ,identity))))
     (write ((assoc-ref all name) (string->number size)))
     (newline))))
