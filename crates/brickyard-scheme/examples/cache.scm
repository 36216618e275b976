;;; A cache that does not keep its keys alive: an entry goes when its document does, even though
;;; the entry refers to the document.

(import (scheme base) (scheme write))

(define summaries (make-weak-hash-table))

(define (summary document)
  (hash-table-ref summaries document
    (lambda ()
      (let ((result `((of . ,document) (length . ,(string-length document)))))
        (hash-table-set! summaries document result)
        result))))

(define documents
  (do ((i 0 (+ i 1)) (all '() (cons (string-append "page " (number->string i)) all)))
      ((= i 1000) all)))

(define (report)
  (collect-garbage)
  (display (hash-table-count summaries))
  (display " summaries")
  (newline))

(for-each summary documents)
(report)
(set! documents (list-tail documents 997))
(report)
(write (summary (car documents)))
(newline)
