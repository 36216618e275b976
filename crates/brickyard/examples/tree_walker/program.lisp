; Each round gives the same number. `rounds` comes from the command line.

(let fibonacci (fn (n) (if (< n 2) n (+ (fibonacci (- n 1)) (fibonacci (- n 2))))))

; Objects
(let tree (fn (depth)
  (let node (object))
  (if (< 0 depth)
      (do (put node left (tree (- depth 1))) (put node right (tree (- depth 1))))
      nil)
  node))
(let size (fn (node)
  (if (get node left) (+ 1 (+ (size (get node left)) (size (get node right)))) 1)))

; Closures and lists
(let counter (fn (count) (fn (step) (set count (+ count step)) count)))
(let counters (fn (n)
  (let all (list))
  (while (< (length all) n) (push all (counter (length all))))
  (let sum 0)
  (while (< 0 n) (set n (- n 1)) (set sum (+ sum ((at all n) 1))))
  sum))

; A cycle, which reference counts never free
(let ring (fn (n)
  (let first (object))
  (let last first)
  (while (< 0 n)
    (let link (object))
    (put link name (join 'link- n))
    (put last next link)
    (set last link)
    (set n (- n 1)))
  (put last next first)
  first))

; An error that carries an object up through a recursion
(let dive (fn (depth) (if (< 0 depth) (list (ring 0) (dive (- depth 1))) (throw (ring 4)))))

(let kept (tree 8))
(let round 0)
(let total 0)
(while (< round rounds)
  (set total (+ (+ (fibonacci 12) (size (tree 7))) (+ (counters 100) (size kept))))
  (set total (+ total (length (get (get (catch (dive 3)) next) name))))
  (set round (+ round 1)))
(join total '-after- round '-rounds)
