// lru: a hash table and a recency list under a byte budget, with value sizes that shift.

package main

import "bytes"

const buckets, overhead = 1 << 19, 112

var phases = [...]uint64{32, 512, 64, 2048, 16, 256}

type lruEntry struct {
	hash                uint64
	key, value          []byte
	chain, newer, older *lruEntry
}

type lruCache struct {
	buckets         []*lruEntry
	newest, oldest  *lruEntry
	charged, budget int
}

//go:noinline
func keyOf(k uint64) []byte {
	key := []byte("user:00000000")
	for d := 5; d < len(key); d, k = d+1, k/10 {
		key[d] += byte(k % 10)
	}
	return key
}

func valueOf(least, r uint64) []byte { return filled(least+r%(3*least), r>>32) }

func (c *lruCache) unlink(e *lruEntry) {
	if e.newer != nil {
		e.newer.older = e.older
	} else {
		c.newest = e.older
	}
	if e.older != nil {
		e.older.newer = e.newer
	} else {
		c.oldest = e.newer
	}
}

func (c *lruCache) push(e *lruEntry) {
	e.newer, e.older = nil, c.newest
	if c.newest != nil {
		c.newest.newer = e
	} else {
		c.oldest = e
	}
	c.newest = e
}

func (c *lruCache) evict() {
	victim := c.oldest
	c.unlink(victim)
	link := &c.buckets[victim.hash%buckets]
	for *link != victim {
		link = &(*link).chain
	}
	*link = victim.chain
	c.charged -= len(victim.value) + overhead
}

func (c *lruCache) request(k, least uint64, w *worker) uint64 {
	key, hash, r := keyOf(k), mix(k), w.next()
	bucket := &c.buckets[hash%buckets]
	e := *bucket
	for e != nil && (e.hash != hash || !bytes.Equal(e.key, key)) {
		e = e.chain
	}
	if e != nil {
		if r>>61 == 0 {
			value := valueOf(least, r)
			c.charged += len(value) - len(e.value)
			e.value = value
		}
		c.unlink(e)
	} else {
		e = &lruEntry{hash: hash, key: key, value: valueOf(least, r), chain: *bucket}
		*bucket = e
		c.charged += len(e.value) + overhead
	}
	c.push(e)
	for c.charged > c.budget {
		c.evict()
	}
	return lengthAndLast(e.value)
}

func lru(p params, w *worker) (sum uint64) {
	c := lruCache{buckets: make([]*lruEntry, buckets), budget: int(p.size << 20)}
	for k := uint64(c.budget / 192); k > 0; k-- {
		sum += c.request(k, phases[0], w)
	}
	w.startClock()
	for i := range p.ops {
		r := w.next()
		octave := uint64(1) << (r % 26)
		sum += c.request(octave+r>>32&(octave-1), phases[i*uint64(len(phases))/p.ops], w)
		if (i+1)%32 == 0 {
			w.endBatch()
		}
	}
	return sum
}
