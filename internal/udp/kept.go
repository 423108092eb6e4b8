package udp

import "sync"

const (
	// largeSize holds the longest run that the system coalesces.
	largeSize = 1 << 16
	smallSize = 2 << 10
)

type (
	largeBuffer [largeSize]byte
	smallBuffer [smallSize]byte
)

var (
	largeBuffers = sync.Pool{New: func() any { return new(largeBuffer) }}
	smallBuffers = sync.Pool{New: func() any { return new(smallBuffer) }}
)

// Kept is an incoming run that outlives the call which passed it.
type Kept struct {
	Run
	small *smallBuffer
}

// Keep takes over a long run's buffer, and copies a short one.
func (r *Run) Keep() Kept {
	k := Kept{Run: *r}
	switch {
	case len(r.Data) <= smallSize:
		k.buffer, k.small = nil, smallBuffers.Get().(*smallBuffer)
		k.Data = append(k.small[:0], r.Data...)
	case r.buffer == nil:
		k.buffer = largeBuffers.Get().(*largeBuffer)
		k.Data = append(k.buffer[:0], r.Data...)
	default:
		r.buffer = nil
	}
	return k
}

// Cost returns the memory that the run holds when it is kept.
func (r *Run) Cost() int {
	if len(r.Data) <= smallSize {
		return smallSize
	}
	return largeSize
}

// Release ends the use of the run.
func (k *Kept) Release() {
	if k.small != nil {
		smallBuffers.Put(k.small)
	} else if k.buffer != nil {
		largeBuffers.Put(k.buffer)
	}
	*k = Kept{}
}
