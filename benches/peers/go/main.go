// The workloads on Go's collector. Usage: peer WORKLOAD THREADS SIZE OPS SEED
//
// Constructors marked noinline keep escape analysis from moving an object to the stack.
package main

import (
	"fmt"
	"log"
	"os"
	"strconv"
	"sync"
	"time"
)

type params struct{ threads, size, ops, seed uint64 }

// A worker is one thread's generator and stall clock.
type worker struct {
	index, state           uint64
	last, longest, stalled time.Duration
	_                      [88]byte // keeps two workers off one cache line
}

var epoch = time.Now()

func (w *worker) next() uint64 {
	w.state += 0x9e3779b97f4a7c15
	return mix(w.state)
}

// mix is SplitMix64's finaliser, a bijection.
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

func (w *worker) startClock() { w.last = time.Since(epoch) }

func (w *worker) endBatch() {
	now := time.Since(epoch)
	gap := now - w.last
	w.last = now
	w.longest = max(w.longest, gap)
	if gap > time.Millisecond {
		w.stalled += gap
	}
}

// parallel runs body once for each worker and adds up the results.
func parallel(workers []worker, body func(*worker) uint64) (sum uint64) {
	sums := make([]uint64, len(workers))
	var group sync.WaitGroup
	for t := range workers {
		group.Go(func() { sums[t] = body(&workers[t]) })
	}
	group.Wait()
	for _, part := range sums {
		sum += part
	}
	return sum
}

// each makes a workload of a program that every thread runs by itself.
func each(body func(params, *worker) uint64) func(params, []worker) uint64 {
	return func(p params, workers []worker) uint64 {
		return parallel(workers, func(w *worker) uint64 { return body(p, w) })
	}
}

func number(text string) uint64 {
	value, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func millis(d time.Duration) string { return fmt.Sprintf("%.3f", d.Seconds()*1e3) }

func main() {
	if len(os.Args) != 6 {
		log.Fatal("usage: peer WORKLOAD THREADS SIZE OPS SEED")
	}
	name := os.Args[1]
	p := params{number(os.Args[2]), number(os.Args[3]), number(os.Args[4]), number(os.Args[5])}
	run, known := map[string]func(params, []worker) uint64{
		"trees": trees, "gcbench": gcbench, "cache": cache, "ring": ring, "splay": splay, "queue": queue,
		"hamt": each(hamt), "lru": each(lru), "docs": docs, "graph": each(graph), "buffers": each(buffers),
	}[name]
	if !known {
		log.Fatalf("no workload is called %q", name)
	}
	workers := make([]worker, p.threads)
	for t := range p.threads {
		workers[t] = worker{index: t, state: p.seed*1000 + t}
	}

	start := time.Now()
	checksum := run(p, workers)
	wall := time.Since(start)

	maxStall, totalStalled := "null", "null"
	if name != "trees" && name != "gcbench" {
		var longest, stalled time.Duration
		for _, w := range workers {
			longest = max(longest, w.longest)
			stalled += w.stalled
		}
		maxStall, totalStalled = millis(longest), millis(stalled)
	}
	fmt.Printf(`{"workload":%q,"threads":%d,"checksum":"%d","wall_ms":%s,"max_stall_ms":%s,"stalled_ms":%s}`+"\n",
		name, p.threads, checksum, millis(wall), maxStall, totalStalled)
}
