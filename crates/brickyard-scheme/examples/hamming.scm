;;; The numbers whose prime factors are 2, 3 and 5, as a lazy stream that feeds on itself.
;;; Forcing a cell stores a new object in an old one, which is what the write barrier is for.

(import (scheme base) (scheme write))

(define (rest stream)
  (when (procedure? (cdr stream))
    (set-cdr! stream ((cdr stream))))
  (cdr stream))

(define (scale factor stream)
  (cons (* factor (car stream)) (lambda () (scale factor (rest stream)))))

(define (merge a b)
  (let ((least (min (car a) (car b))))
    (define (after stream) (if (= (car stream) least) (rest stream) stream))
    (cons least (lambda () (merge (after a) (after b))))))

(define hamming
  (cons 1 (lambda () (merge (scale 2 hamming) (merge (scale 3 hamming) (scale 5 hamming))))))

(define (take stream n)
  (if (= n 0) '() (cons (car stream) (take (rest stream) (- n 1)))))

(write (take hamming 15))
(newline)
(write (list-ref (take hamming 1691) 1690))
(newline)
