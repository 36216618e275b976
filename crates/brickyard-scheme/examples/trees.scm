;;; Threads that each build and count binary trees of their own.
;;; Reads the number of threads, the depth of a tree, and how many trees to share out.

(import (scheme base) (scheme read) (scheme write) (srfi 18))

(define (read-or default)
  (let ((datum (read))) (if (eof-object? datum) default datum)))

(define threads (read-or 2))
(define depth (read-or 8))
(define trees (read-or 40))

(define (build depth)
  (if (= depth 0) '() (cons (build (- depth 1)) (build (- depth 1)))))

(define (count tree)
  (if (null? tree) 0 (+ 1 (count (car tree)) (count (cdr tree)))))

(define (start first)
  (thread-start!
   (make-thread
    (lambda ()
      (do ((i first (+ i threads)) (nodes 0 (+ nodes (count (build depth)))))
          ((>= i trees) nodes))))))

(define workers (do ((i 0 (+ i 1)) (all '() (cons (start i) all))) ((= i threads) all)))
(display (apply + (map thread-join! workers)))
(display " nodes")
(newline)
