// hamt: a persistent hash trie with path copying, of which some old versions are kept.

package main

import "math/bits"

const versions, snapshotEvery = 8, 16384

type pair struct {
	key   uint64
	value []byte
}

type trie struct {
	entryMap, childMap uint32
	entries            []*pair
	children           []*trie
}

var emptyTrie = &trie{}

func bitOf(key uint64, shift uint) uint32 { return 1 << (key >> shift & 31) }

func rank(bitmap, bit uint32) int { return bits.OnesCount32(bitmap & (bit - 1)) }

func replaced[T any](old []*T, at int, item *T) []*T {
	fresh := make([]*T, len(old))
	copy(fresh, old)
	fresh[at] = item
	return fresh
}

func inserted[T any](old []*T, at int, item *T) []*T {
	fresh := make([]*T, len(old)+1)
	copy(fresh, old[:at])
	fresh[at] = item
	copy(fresh[at+1:], old[at:])
	return fresh
}

func removed[T any](old []*T, at int) []*T {
	fresh := make([]*T, len(old)-1)
	copy(fresh, old[:at])
	copy(fresh[at:], old[at+1:])
	return fresh
}

func (n *trie) put(shift uint, entry *pair) *trie {
	bit := bitOf(entry.key, shift)
	e, c := rank(n.entryMap, bit), rank(n.childMap, bit)
	switch {
	case n.childMap&bit != 0:
		return &trie{n.entryMap, n.childMap, n.entries, replaced(n.children, c, n.children[c].put(shift+5, entry))}
	case n.entryMap&bit == 0:
		return &trie{n.entryMap | bit, n.childMap, inserted(n.entries, e, entry), n.children}
	case n.entries[e].key == entry.key:
		return &trie{n.entryMap, n.childMap, replaced(n.entries, e, entry), n.children}
	}
	child := emptyTrie.put(shift+5, n.entries[e]).put(shift+5, entry)
	return &trie{n.entryMap ^ bit, n.childMap | bit, removed(n.entries, e), inserted(n.children, c, child)}
}

func (n *trie) get(key uint64) uint64 {
	for shift := uint(0); ; shift += 5 {
		bit := bitOf(key, shift)
		if n.entryMap&bit != 0 {
			if entry := n.entries[rank(n.entryMap, bit)]; entry.key == key {
				return lengthAndLast(entry.value)
			}
			return 0
		}
		if n.childMap&bit == 0 {
			return 0
		}
		n = n.children[rank(n.childMap, bit)]
	}
}

func (n *trie) update(k, r uint64) *trie { return n.put(0, &pair{mix(k), filled(16+r>>32&31, r>>40)}) }

func hamt(p params, w *worker) (sum uint64) {
	current := emptyTrie
	var kept [versions]*trie
	for v := range kept {
		kept[v] = emptyTrie
	}
	for k := range p.size {
		current = current.update(k, w.next())
	}
	w.startClock()
	for i := range p.ops {
		r, q := w.next(), w.next()
		current = current.update(r%p.size, r)
		if i%snapshotEvery == 0 {
			kept[i/snapshotEvery%versions] = current
		}
		version := current
		if v := q >> 60; v < versions {
			version = kept[v]
		}
		sum += version.get(mix(q % p.size))
		if (i+1)%16 == 0 {
			w.endBatch()
		}
	}
	return sum
}
