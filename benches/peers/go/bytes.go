package main

// filled sets the bytes by doubling, since the compiler does not vectorise a byte loop.
func filled(length, value uint64) []byte {
	data := make([]byte, length)
	for k := range data[:min(16, length)] {
		data[k] = byte(value)
	}
	for n := 16; n < len(data); n *= 2 {
		copy(data[n:], data[:n])
	}
	return data
}

func lengthAndLast(data []byte) uint64 { return uint64(len(data)) + uint64(data[len(data)-1]) }
