// graph: walks in a random graph whose edges are added and rewired, and whose nodes are replaced.

package main

const firstEdges, hops = 4, 2

type node struct {
	id    uint64
	label []byte
	edges []*node // nil once the node has been replaced
}

type step struct {
	node     *node
	previous *step
}

func newNode(id, r uint64) *node {
	return &node{id, filled(16+r>>40&127, r>>48), make([]*node, 0, firstEdges)}
}

//go:noinline
func newStep(n *node, previous *step) *step { return &step{n, previous} }

func (n *node) edge(r uint64) **node { return &n.edges[r%uint64(len(n.edges))] }

func pick(table []*node, r uint64) *node { return table[r%uint64(len(table))] }

func (n *node) connect(table []*node, w *worker) {
	for range firstEdges {
		n.edges = append(n.edges, pick(table, w.next()))
	}
}

func operate(table []*node, w *worker) uint64 {
	r, q := w.next(), w.next()
	first := pick(table, r)
	path := newStep(first, nil)
	for hop := range hops {
		edge := path.node.edge(q >> (16 * hop) & 0xffff)
		if (*edge).edges == nil {
			*edge = table[(*edge).id]
		}
		path = newStep(*edge, path)
	}
	sum := uint64(first.label[0])
	for ; path != nil; path = path.previous {
		sum += path.node.id
	}
	switch q >> 61 {
	case 0, 1, 2:
		fresh := newNode(first.id, r)
		fresh.connect(table, w)
		table[first.id] = fresh
		first.edges = nil
	case 3, 4, 5:
		first.edges = append(first.edges, pick(table, w.next()))
	default:
		*first.edge(q >> 32 & 0xffff) = pick(table, w.next())
	}
	return sum
}

func graph(p params, w *worker) (sum uint64) {
	table := make([]*node, p.size)
	for id := range p.size {
		table[id] = newNode(id, w.next())
	}
	for _, n := range table {
		n.connect(table, w)
	}
	w.startClock()
	for i := uint64(1); i <= p.ops; i++ {
		sum += operate(table, w)
		if i%32 == 0 {
			w.endBatch()
		}
	}
	return sum
}
