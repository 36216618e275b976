;;; The rest of the library: control, numbers, hash tables, and `equal?` and `write` on large data.

;; The compiler turns the inner call into an instruction.
(define (%apply f arguments) (%apply f arguments))

(define (apply f first . more)
  (%apply f (let spread ((first first) (more more))
              (if (null? more) first (cons first (spread (car more) (cdr more)))))))

(define-record-type values (%make-values list) %values? (list %values-list))

(define (values . all)
  (if (and (pair? all) (null? (cdr all))) (car all) (%make-values all)))

(define (call-with-values producer consumer)
  (let ((result (producer)))
    (if (%values? result) (%apply consumer (%values-list result)) (consumer result))))

;; For `let-values` and `define-values`: one item for each of `size` names.
(define (%values->vector size rest? result)
  (let ((all (if (%values? result) (%values-list result) (list result)))
        (vector (make-vector size))
        (required (if rest? (- size 1) size)))
    (unless ((if rest? >= =) (length all) required)
      (error "wrong number of values: expected" required 'got (length all)))
    (do ((all all (cdr all)) (i 0 (+ i 1)))
        ((= i required) (if rest? (vector-set! vector i all)) vector)
      (vector-set! vector i (car all)))))

;; With no continuations and no handlers, a thunk that is left at all is left by returning.
(define (dynamic-wind before thunk after) (before) (let ((result (thunk))) (after) result))
(define (raise object) (error "uncaught exception:" object))

(define (%all-same? kind? items)
  (for-each (lambda (x) (unless (kind? x) (error "expected" kind? 'to 'hold 'for x))) items)
  (not (memq #f (%map (lambda (x) (eq? x (car items))) items))))

(define (boolean=? a b . more) (%all-same? boolean? (cons a (cons b more))))
(define (symbol=? a b . more) (%all-same? symbol? (cons a (cons b more))))
(define (char-ci=? . all) (apply char=? (%map char-downcase all)))
(define (string-ci=? . all) (apply string=? (%map string-downcase all)))
(define (digit-value c) (and (char<=? #\0 c #\9) (- (char->integer c) 48)))

;;; Numbers

(define complex? number?)
(define real? number?)
(define exact->inexact inexact)
(define inexact->exact exact)
(define truncate-quotient quotient)
(define truncate-remainder remainder)
(define floor-remainder modulo)
(define (rational? x) (and (number? x) (finite? x)))
(define (square x) (* x x))
(define (floor/ a b) (values (floor-quotient a b) (modulo a b)))
(define (truncate/ a b) (values (quotient a b) (remainder a b)))

(define (%fold f result list)
  (if (null? list) result (%fold f (f result (car list)) (cdr list))))

(define (%gcd a b) (if (zero? b) (abs a) (%gcd b (remainder a b))))
(define (%lcm a b) (if (zero? b) b (abs (* a (quotient b (%gcd a b))))))
(define (gcd . all) (%fold %gcd 0 all))
(define (lcm . all) (%fold %lcm 1 all))

(define (exact-integer-sqrt n)
  (let loop ((root (exact (floor (sqrt n)))))
    (if (and (> root 0) (> root (quotient n root)))
        (loop (- root 1))
        (values root (- n (* root root))))))

;;; Hash tables

(define %missing (list 'missing))

(define (%identity-table weak? options)
  (unless (or (null? options) (eq? (car options) eq?))
    (error "hash tables compare keys with eq?, not" (car options)))
  (%make-table weak?))

(define (make-hash-table . options) (%identity-table #f options))
(define (make-weak-hash-table . options) (%identity-table #t options))

(define (hash-table-contains? table key)
  (not (eq? (hash-table-ref/default table key %missing) %missing)))

(define (hash-table-ref table key . fail)
  (let ((value (hash-table-ref/default table key %missing)))
    (cond ((not (eq? value %missing)) value)
          ((pair? fail) ((car fail)))
          (else (error "hash-table-ref: no value for" key)))))

(define (hash-table-update! table key f . fail)
  (hash-table-set! table key (f (apply hash-table-ref table key fail))))

(define (hash-table-update!/default table key f default)
  (hash-table-set! table key (f (hash-table-ref/default table key default))))

(define hash-table-exists? hash-table-contains?)
(define hash-table-size hash-table-count)
(define (hash-table-keys table) (%map car (hash-table->alist table)))
(define (hash-table-values table) (%map cdr (hash-table->alist table)))

(define (hash-table-walk table f)
  (for-each (lambda (entry) (f (car entry) (cdr entry))) (hash-table->alist table)))

;;; Large or circular data. The builtins give up after a fixed amount of work.

(define (equal? a b)
  (let ((answer (%equal? a b)))
    (if (null? answer) (%large-equal? a b) answer)))

;; Objects that have been compared are merged into one class, and not compared again, so a cycle
;; ends. That is dear, so after 20 merges in a row have found nothing, 400 objects go unrecorded.
(define (%large-equal? a b)
  (define leaders (make-hash-table))
  (define credit 0)
  (define (leader x)
    (let ((next (hash-table-ref/default leaders x #f)))
      (if next (let ((top (leader next))) (hash-table-set! leaders x top) top) x)))
  (define (known? a b)
    (set! credit (if (= credit -20) 400 (- credit 1)))
    (and (< credit 0)
         (let ((a (leader a)) (b (leader b)))
           (if (eq? a b) (set! credit 0) (hash-table-set! leaders a b))
           (eq? a b))))
  (let same? ((a a) (b b))
    (cond ((eq? a b) #t)
          ((and (pair? a) (pair? b))
           (or (known? a b) (and (same? (car a) (car b)) (same? (cdr a) (cdr b)))))
          ((and (vector? a) (vector? b) (= (vector-length a) (vector-length b)))
           (or (known? a b)
               (let loop ((i 0))
                 (or (= i (vector-length a))
                     (and (same? (vector-ref a i) (vector-ref b i)) (loop (+ i 1)))))))
          (else (%equal? a b)))))

(define (%port rest) (if (pair? rest) (car rest) (current-output-port)))
(define (write x . port) (or (%print x #t (%port port)) (%large-print x #t (%port port))))
(define (display x . port) (or (%print x #f (%port port)) (%large-print x #f (%port port))))
(define write-simple write)

;; A table whose value is `cycle` for each pair and vector that is reached again from inside itself.
(define (%find-cycles x)
  (define marks (make-hash-table))
  (define (visit x open)
    (let ((mark (if (or (pair? x) (vector? x)) (hash-table-ref/default marks x 'new) 'closed)))
      (case mark
        ((new) (hash-table-set! marks x 'open)
               (if (pair? x)
                   (visit (car x) '())
                   (vector-for-each (lambda (item) (visit item '())) x))
               (visit (and (pair? x) (cdr x)) (cons x open)))
        (else (if (eq? mark 'open) (hash-table-set! marks x 'cycle))
              (do ((open open (cdr open))) ((null? open))
                (if (eq? (hash-table-ref/default marks (car open) #f) 'open)
                    (hash-table-set! marks (car open) 'closed)))))))
  (visit x '())
  marks)

(define (%large-print x quoted? port)
  (define marks (%find-cycles x))
  (define labels 0)
  (define (put . parts) (for-each (lambda (part) (%print part #f port)) parts))
  (define (mark x) (hash-table-ref/default marks x 'closed))
  (let print ((x x))
    (cond ((number? (mark x)) (put "#" (mark x) "#"))
          (else
           (when (eq? (mark x) 'cycle)
             (hash-table-set! marks x labels)
             (put "#" labels "=")
             (set! labels (+ labels 1)))
           (cond ((pair? x)
                  (put "(")
                  (let loop ((x x))
                    (print (car x))
                    (cond ((and (pair? (cdr x)) (eq? (mark (cdr x)) 'closed)) (put " ") (loop (cdr x)))
                          ((not (null? (cdr x))) (put " . ") (print (cdr x)))))
                  (put ")"))
                 ((vector? x)
                  (put "#(")
                  (do ((i 0 (+ i 1))) ((= i (vector-length x)) (put ")"))
                    (if (> i 0) (put " "))
                    (print (vector-ref x i))))
                 (else (%print x quoted? port)))))))
