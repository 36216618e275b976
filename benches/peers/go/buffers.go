// buffers: byte and reference arrays of 1 KiB to 4 MiB, of which a window is kept.

package main

const byteStride, itemStride = 256, 128

type item struct{ value uint64 }

// buffer holds one of the two kinds of array.
type buffer struct {
	data  []byte
	items []*item
}

func newBuffer(w *worker) buffer {
	r := w.next()
	octave := uint64(1024) << (r % 12)
	length := octave + r>>16&(octave-1)
	if r>>62 == 0 {
		items := make([]*item, length/8)
		for k := 0; k < len(items); k += itemStride {
			items[k] = &item{r + uint64(k)}
		}
		return buffer{items: items}
	}
	data := make([]byte, length)
	for k := 0; k < len(data); k += byteStride {
		data[k] = byte(r >> 40)
	}
	return buffer{data: data}
}

func (b buffer) digest() uint64 {
	if n := len(b.data); n > 0 {
		return uint64(n) + uint64(b.data[(n-1)/byteStride*byteStride])
	}
	n := len(b.items)
	return uint64(n) + b.items[(n-1)/itemStride*itemStride].value
}

func buffers(p params, w *worker) (sum uint64) {
	window := make([]buffer, p.size)
	for k := range window {
		window[k] = newBuffer(w)
	}
	w.startClock()
	for range p.ops {
		r := w.next()
		if fresh := newBuffer(w); r>>63 == 0 {
			sum += fresh.digest()
		} else {
			sum += window[r%p.size].digest()
			window[r%p.size] = fresh
		}
		w.endBatch()
	}
	return sum
}
