;; ecl --norc --shell ecl.lisp WORKLOAD SIZE, or the same with the compiled file.

(defun tree (depth)
  (declare (fixnum depth))
  (if (zerop depth) (cons nil nil) (cons (tree (1- depth)) (tree (1- depth)))))

(defun nodes (tree)
  (if (car tree) (+ 1 (nodes (car tree)) (nodes (cdr tree))) 1))

(defun trees (size)
  "Short-lived trees beside a long-lived one."
  (let ((kept (tree (+ 12 (integer-length size)))))
    (+ (loop for round below (* 3 size) sum (nodes (tree (+ 11 (mod round 6))))) (nodes kept))))

(defun tables (size)
  "Strings, big numbers and vectors, in a table whose entries are replaced."
  (let ((table (make-hash-table :test #'equal)) (keys (* 500 size)))
    (dotimes (i (* 10 keys))
      (setf (gethash (concatenate 'string "key-" (princ-to-string (mod (* i 7919) keys))) table)
            (vector (* i (expt 3 50)) (* 0.5d0 i) (make-list (mod i 24)))))
    (loop for value being the hash-values of table sum (+ (aref value 0) (length (aref value 2))))))

(defun threads (size)
  "Mapping and copying lists, on four threads."
  (flet ((work (seed)
           (loop for round below (* 2 size)
                 for numbers = (loop for i below 3000 collect (mod (* (+ i round) seed) 10007))
                 for pairs = (mapcar (lambda (n) (list n (* 1.5d0 n))) (remove-if #'oddp numbers))
                 sum (+ (nodes (tree 12)) (reduce #'+ (copy-tree pairs) :key #'first)))))
    (mapcar #'mp:process-join
            (mapcar (lambda (seed) (mp:process-run-function "work" #'work seed)) '(3 5 7 11)))))

(defun nothing (size) size)

(destructuring-bind (name size) (last (ext:command-args) 2)
  (format t "~a~%" (funcall (intern (string-upcase name)) (parse-integer size))))
