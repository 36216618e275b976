// docs: thousands of requests in flight, each with JSON-like trees, over a static catalogue.

package main

const inFlight, nameCount, documentDepth = 2048, 64, 3

type (
	integer struct{ value uint64 }
	float   struct{ value float64 }
	text    struct{ data []byte }
	list    struct{ items []any }
	object  struct {
		names  []*text
		values []any
	}
	request struct{ record, body, response any }
)

var (
	names     [nameCount]*text
	catalogue []any
)

func newValues(length uint64, depth int, w *worker) []any {
	values := make([]any, length)
	for k := range values {
		values[k] = newValue(depth, w)
	}
	return values
}

func newObject(depth int, r uint64, w *worker) any {
	length := 3 + r>>8&7
	own := make([]*text, length)
	for k := range length {
		own[k] = names[(r>>16+k)%nameCount]
	}
	return &object{own, newValues(length, depth-1, w)}
}

func newValue(depth int, w *worker) any {
	r := w.next()
	kind := r % 16
	if depth == 0 {
		kind = r % 10
	}
	switch kind {
	case 0:
		return nil
	case 1, 2, 3:
		return &integer{r}
	case 4, 5:
		return &float{float64(r >> 40)}
	case 6, 7, 8, 9:
		return &text{filled(4+r>>8&63, r>>16)}
	case 10, 11, 12:
		return &list{newValues(1+r>>8&7, depth-1, w)}
	}
	return newObject(depth, r, w)
}

func document(w *worker) any { return newObject(documentDepth, w.next(), w) }

func digestAll(values []any) (sum uint64) {
	for _, value := range values {
		sum += digest(value)
	}
	return sum
}

func digest(value any) uint64 {
	switch v := value.(type) {
	case *text:
		return uint64(len(v.data)) + uint64(v.data[0])
	case *integer:
		return v.value
	case *float:
		return uint64(v.value)
	case *object:
		return digestAll(v.values) + uint64(len(v.names[0].data))
	case *list:
		return digestAll(v.items)
	}
	return 1
}

func serve(slots []*request, w *worker) uint64 {
	r := w.next()
	slot := &slots[r%inFlight]
	req := *slot
	switch {
	case req == nil:
		*slot = &request{record: catalogue[r>>32%uint64(len(catalogue))], body: document(w)}
		return 0
	case req.response == nil:
		req.response = document(w)
		return digest(req.body)
	}
	*slot = nil
	return digest(req.record) + digest(req.response)
}

//go:noinline
func newSlots() []*request { return make([]*request, inFlight) }

func docs(p params, workers []worker) uint64 {
	builder := worker{index: p.threads, state: p.seed*1000 + p.threads}
	catalogue = make([]any, p.size)
	for k := range uint64(nameCount) {
		names[k] = &text{filled(4+k%12, k)}
	}
	for k := range catalogue {
		catalogue[k] = document(&builder)
	}
	return parallel(workers, func(w *worker) (sum uint64) {
		slots := newSlots()
		w.startClock()
		for i := uint64(1); i <= p.ops; i++ {
			sum += serve(slots, w)
			if i%8 == 0 {
				w.endBatch()
			}
		}
		return sum
	})
}
