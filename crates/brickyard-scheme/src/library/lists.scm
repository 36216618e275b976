;;; Lists. Whatever follows a list is written here and not in Rust, so that it polls the collector
;;; like any other Scheme code, however long or circular the list.

;; These do not recurse: the compiler turns each inner call into instructions.
(define (caar x) (caar x)) (define (cadr x) (cadr x))
(define (cdar x) (cdar x)) (define (cddr x) (cddr x))
(define (caaar x) (caaar x)) (define (caadr x) (caadr x))
(define (cadar x) (cadar x)) (define (caddr x) (caddr x))
(define (cdaar x) (cdaar x)) (define (cdadr x) (cdadr x))
(define (cddar x) (cddar x)) (define (cdddr x) (cdddr x))
(define (caaaar x) (caaaar x)) (define (caaadr x) (caaadr x))
(define (caadar x) (caadar x)) (define (caaddr x) (caaddr x))
(define (cadaar x) (cadaar x)) (define (cadadr x) (cadadr x))
(define (caddar x) (caddar x)) (define (cadddr x) (cadddr x))
(define (cdaaar x) (cdaaar x)) (define (cdaadr x) (cdaadr x))
(define (cdadar x) (cdadar x)) (define (cdaddr x) (cdaddr x))
(define (cddaar x) (cddaar x)) (define (cddadr x) (cddadr x))
(define (cdddar x) (cdddar x)) (define (cddddr x) (cddddr x))

;; The length of a proper list, or #f. `slow` moves at half speed, to notice a cycle.
(define (%length list)
  (let loop ((fast list) (slow list) (n 0))
    (cond ((not (pair? fast)) (and (null? fast) n))
          ((not (pair? (cdr fast))) (and (null? (cdr fast)) (+ n 1)))
          ((eq? (cddr fast) (cdr slow)) #f)
          (else (loop (cddr fast) (cdr slow) (+ n 2))))))

(define (length list) (or (%length list) (error "length: expected a list, got" list)))
(define (list? x) (and (%length x) #t))

(define (make-list n . fill)
  (do ((n n (- n 1)) (list '() (cons (if (pair? fill) (car fill)) list)))
      ((<= n 0) list)))

(define (reverse list)
  (do ((list list (cdr list)) (result '() (cons (car list) result)))
      ((null? list) result)))

(define (%append front back)
  (if (null? front) back (cons (car front) (%append (cdr front) back))))

(define (append . lists)
  (let join ((lists lists))
    (cond ((null? lists) '())
          ((null? (cdr lists)) (car lists))
          (else (%append (car lists) (join (cdr lists)))))))

(define (list-copy x) (if (pair? x) (cons (car x) (list-copy (cdr x))) x))
(define (list-tail list k) (do ((list list (cdr list)) (k k (- k 1))) ((= k 0) list)))
(define (list-ref list k) (car (list-tail list k)))
(define (list-set! list k x) (set-car! (list-tail list k) x))

(define (memq x list)
  (let loop ((list list))
    (cond ((null? list) #f) ((eq? x (car list)) list) (else (loop (cdr list))))))

(define (assq x list)
  (let loop ((list list))
    (cond ((null? list) #f) ((eq? x (caar list)) (car list)) (else (loop (cdr list))))))

(define (member x list . same?)
  (let ((same? (if (pair? same?) (car same?) equal?)))
    (let loop ((list list))
      (cond ((null? list) #f) ((same? x (car list)) list) (else (loop (cdr list)))))))

(define (assoc x list . same?)
  (let ((same? (if (pair? same?) (car same?) equal?)))
    (let loop ((list list))
      (cond ((null? list) #f) ((same? x (caar list)) (car list)) (else (loop (cdr list)))))))

(define (memv x list) (member x list eqv?))
(define (assv x list) (assoc x list eqv?))

(define (%map f list)
  (if (null? list) '() (cons (f (car list)) (%map f (cdr list)))))

(define (map f list . more)
  (if (null? more)
      (%map f list)
      (let loop ((lists (cons list more)))
        (if (memq '() lists) '() (cons (apply f (%map car lists)) (loop (%map cdr lists)))))))

(define (for-each f list . more)
  (if (null? more)
      (do ((list list (cdr list))) ((null? list)) (f (car list)))
      (do ((lists (cons list more) (%map cdr lists))) ((memq '() lists))
        (apply f (%map car lists)))))

;;; Vectors and strings by way of lists

(define (%list->array list make put!)
  (let ((array (make (length list))))
    (do ((list list (cdr list)) (i 0 (+ i 1))) ((null? list) array)
      (put! array i (car list)))))

(define (%array->list array size ref)
  (do ((i (- size 1) (- i 1)) (list '() (cons (ref array i) list))) ((< i 0) list)))

(define (list->vector list) (%list->array list make-vector vector-set!))
(define (list->string list) (%list->array list make-string string-set!))

(define (vector->list vector . range)
  (let ((part (if (null? range) vector (apply vector-copy vector range))))
    (%array->list part (vector-length part) vector-ref)))

(define (string->list string . range)
  (let ((part (if (null? range) string (apply string-copy string range))))
    (%array->list part (string-length part) string-ref)))

(define (vector->string . arguments) (list->string (apply vector->list arguments)))
(define (string->vector . arguments) (list->vector (apply string->list arguments)))
(define (vector-append . vectors) (list->vector (apply append (%map vector->list vectors))))
(define (vector-map f . vectors) (list->vector (apply map f (%map vector->list vectors))))
(define (string-map f . strings) (list->string (apply map f (%map string->list strings))))
(define (vector-for-each f . vectors) (apply for-each f (%map vector->list vectors)))
(define (string-for-each f . strings) (apply for-each f (%map string->list strings)))
