package main

type payload struct {
	left, right *payload
	value       uint64
}

func newPayload(depth int, key uint64) *payload {
	if depth == 0 {
		return &payload{value: key}
	}
	left, right := newPayload(depth-1, key), newPayload(depth-1, key)
	return &payload{left, right, key}
}

func (p *payload) sum() uint64 {
	if p.left == nil {
		return p.value
	}
	return p.value + p.left.sum() + p.right.sum()
}

type splayNode struct {
	key         uint64
	left, right *splayNode
	payload     *payload
}

// splay brings the key, or a neighbour of it, to the top, and returns the new top.
func (top *splayNode) splay(key uint64) *splayNode {
	var less, lessTail, more, moreTail *splayNode
	for key != top.key {
		if key < top.key {
			if child := top.left; child != nil && key < child.key {
				top.left, child.right = child.right, top
				top = child
			}
			if top.left == nil {
				break
			}
			if moreTail == nil {
				more = top
			} else {
				moreTail.left = top
			}
			moreTail, top = top, top.left
		} else {
			if child := top.right; child != nil && key > child.key {
				top.right, child.left = child.left, top
				top = child
			}
			if top.right == nil {
				break
			}
			if lessTail == nil {
				less = top
			} else {
				lessTail.right = top
			}
			lessTail, top = top, top.right
		}
	}
	if lessTail != nil {
		lessTail.right, top.left = top.left, less
	}
	if moreTail != nil {
		moreTail.left, top.right = top.right, more
	}
	return top
}

// insert adds a node with a new key, which becomes the top.
func (top *splayNode) insert(w *worker) *splayNode {
	key := w.next()
	if top == nil {
		return &splayNode{key: key, payload: newPayload(3, key)}
	}
	for top = top.splay(key); top.key == key; top = top.splay(key) {
		key = w.next()
	}
	node := &splayNode{key: key, payload: newPayload(3, key)}
	if key > top.key {
		node.left, node.right, top.right = top, top.right, nil
	} else {
		node.right, node.left, top.left = top, top.left, nil
	}
	return node
}

// removeBelowTop removes the greatest key below the top's, or else the top.
func (top *splayNode) removeBelowTop() (rest, removed *splayNode) {
	key := top.key
	for below := top.left; below != nil; below = below.right {
		key = below.key
	}
	removed = top.splay(key)
	if removed.left == nil {
		return removed.right, removed
	}
	rest = removed.left.splay(key)
	rest.right = removed.right
	return rest, removed
}

func (top *splayNode) sumKeys() (sum uint64) {
	for ; top != nil; top = top.right {
		sum += top.key + top.left.sumKeys()
	}
	return sum
}

func splay(p params, workers []worker) uint64 {
	return parallel(workers, func(w *worker) (sum uint64) {
		var top, removed *splayNode
		for range p.size {
			top = top.insert(w)
		}
		w.startClock()
		for i := range p.ops {
			top, removed = top.insert(w).removeBelowTop()
			sum += removed.payload.sum()
			if i%8 == 7 {
				w.endBatch()
			}
		}
		return sum + top.sumKeys()
	})
}
