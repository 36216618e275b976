;;; Four threads move money between accounts and append to one shared ledger.

(import (scheme base) (scheme write) (srfi 18))

(define-record-type account
  (make-account balance history lock)
  account?
  (balance balance set-balance!)
  (history history set-history!)
  (lock account-lock))

(define size 8)
(define accounts (vector-map (lambda (_) (make-account 1000 '() (make-mutex))) (make-vector size)))
(define ledger '())
(define ledger-lock (make-mutex))

(define (with-lock mutex thunk)
  (dynamic-wind (lambda () (mutex-lock! mutex)) thunk (lambda () (mutex-unlock! mutex))))

(define (deposit! account amount)
  (set-balance! account (+ (balance account) amount))
  (set-history! account (cons amount (history account))))

;; Every thread takes the lower account's lock first, so none can deadlock.
(define (transfer! from to amount)
  (with-lock (account-lock (vector-ref accounts (min from to)))
    (lambda ()
      (with-lock (account-lock (vector-ref accounts (max from to)))
        (lambda ()
          (deposit! (vector-ref accounts from) (- amount))
          (deposit! (vector-ref accounts to) amount)))))
  (with-lock ledger-lock
    (lambda () (set! ledger (cons (vector from to amount) ledger)))))

(define (teller id)
  (lambda ()
    (do ((i 0 (+ i 1))) ((= i 500) i)
      (let ((from (modulo (* i (+ id 1)) size)))
        (transfer! from (modulo (+ from 1 (modulo i 7)) size) (+ 1 (modulo i 10)))))))

(define (report label value) (display label) (display ": ") (write value) (newline))

(define tellers (map (lambda (id) (thread-start! (make-thread (teller id)))) '(0 1 2 3)))
(report "transfers" (map thread-join! tellers))
(report "ledger entries" (length ledger))
(report "balances" (vector-map balance accounts))
(report "from the histories" (vector-map (lambda (a) (apply + 1000 (history a))) accounts))
