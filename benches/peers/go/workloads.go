package main

import "bytes"

type tree struct{ left, right *tree }

func buildTree(depth uint64) *tree {
	if depth == 0 {
		return &tree{}
	}
	left, right := buildTree(depth-1), buildTree(depth-1)
	return &tree{left, right}
}

func (t *tree) count() uint64 {
	if t.left == nil {
		return 1
	}
	return 1 + t.left.count() + t.right.count()
}

func trees(p params, workers []worker) uint64 {
	longLived := buildTree(p.size)
	sum := parallel(workers, func(w *worker) (sum uint64) {
		for range p.ops {
			for d := uint64(4); d <= p.size; d += 4 {
				for i := w.index; i < 1<<(p.size-d+4); i += p.threads {
					sum += buildTree(d).count()
				}
			}
		}
		return sum
	})
	return sum + longLived.count()
}

type benchNode struct {
	left, right *benchNode
	i, j        int32
}

type holder struct{ tree *benchNode }

// Inlined, the holder would live on the stack.
//
//go:noinline
func newHolder() *holder { return &holder{} }

func nodes(depth uint64) uint64 { return 1<<(depth+1) - 1 }

func bottomUp(depth uint64) *benchNode {
	if depth == 0 {
		return &benchNode{}
	}
	left, right := bottomUp(depth-1), bottomUp(depth-1)
	return &benchNode{left: left, right: right}
}

func (n *benchNode) populate(depth uint64) {
	if depth > 0 {
		n.left, n.right = &benchNode{}, &benchNode{}
		n.left.populate(depth - 1)
		n.right.populate(depth - 1)
	}
}

//go:noinline
func topDown(depth uint64) *benchNode {
	root := &benchNode{}
	root.populate(depth)
	return root
}

func (n *benchNode) count() uint64 {
	if n.left == nil {
		return 1
	}
	return 1 + n.left.count() + n.right.count()
}

func gcbench(p params, workers []worker) uint64 {
	return parallel(workers, func(*worker) (sum uint64) {
		for range p.ops {
			sum += bottomUp(p.size + 2).count()
			kept := topDown(p.size)
			array := make([]float64, 500_000)
			for k := range array {
				array[k] = float64(k)
			}
			latest := newHolder()
			for d := uint64(4); d <= p.size; d += 2 {
				n := 2 * nodes(p.size+2) / nodes(d)
				for range n {
					latest.tree = topDown(d)
				}
				sum += latest.tree.count()
				for range n {
					latest.tree = bottomUp(d)
				}
				sum += latest.tree.count()
			}
			sum += kept.count() + uint64(array[1000])
		}
		return sum
	})
}

type entry struct {
	key     uint64
	payload []byte
}

type cell struct {
	next  *cell
	entry *entry
	value uint64
}

func newEntry(r uint64) *entry {
	return &entry{r, bytes.Repeat([]byte{byte(r >> 8)}, int(16+r%241))}
}

func cache(p params, workers []worker) uint64 {
	table := make([]*entry, p.size)
	n := p.size / p.threads
	return parallel(workers, func(w *worker) (sum uint64) {
		for k := range n {
			table[k*p.threads+w.index] = newEntry(w.next())
		}
		w.startClock()
		for i := range p.ops {
			r := w.next()
			slot := r%n*p.threads + w.index
			e := table[slot]
			var list *cell
			for k := range uint64(8) {
				list = &cell{list, e, r + k}
			}
			for ; list != nil; list = list.next {
				sum += list.value + list.entry.key
			}
			sum += uint64(len(e.payload)) + uint64(e.payload[len(e.payload)-1])
			if (r>>32)%4 == 0 {
				table[slot] = newEntry(w.next())
			}
			if i%32 == 31 {
				w.endBatch()
			}
		}
		for k := range n {
			sum += table[k*p.threads+w.index].key
		}
		return sum
	})
}

type message = [1024]byte

func ring(p params, workers []worker) uint64 {
	return parallel(workers, func(w *worker) (sum uint64) {
		slots := make([]*message, p.size)
		w.startClock()
		for i := range p.ops {
			slot := &slots[i%p.size]
			if old := *slot; old != nil {
				sum += uint64(old[0]) + uint64(old[len(old)-1])
			}
			*slot = (*message)(bytes.Repeat([]byte{byte(w.next())}, len(message{})))
			if i%16 == 15 {
				w.endBatch()
			}
		}
		return sum
	})
}

type link struct {
	next  *link
	value uint64
}

// Inlined, the first link would live on the stack and keep every later one alive.
//
//go:noinline
func firstLink(value uint64) *link { return &link{value: value} }

func queue(p params, workers []worker) uint64 {
	return parallel(workers, func(w *worker) (sum uint64) {
		head := firstLink(w.next())
		tail := head
		for range p.size - 1 {
			tail.next = &link{value: w.next()}
			tail = tail.next
		}
		w.startClock()
		for i := range p.ops {
			tail.next = &link{value: w.next()}
			tail = tail.next
			sum += head.value
			head = head.next
			if i%256 == 255 {
				w.endBatch()
			}
		}
		for ; head != nil; head = head.next {
			sum += head.value
		}
		return sum
	})
}
