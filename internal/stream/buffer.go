package stream

import "sync"

// overhead is what a chunk counts for beyond its payload. Without it, one-byte
// chunks would fill a window with a hundred times its size in bookkeeping.
const overhead = 128

// Cost returns how much of a window a chunk with the given payload takes.
func Cost(payload int) int { return payload + overhead }

const maxBufferSize = 1 << 16

var (
	classSizes = [...]int{64, 128, 256, 512, 1024, 1536, 3072, 6144, 12288, 24576, maxBufferSize}
	// All associations share the pools, so an idle one holds no buffers.
	bufferPools [len(classSizes)]sync.Pool
)

// buffer holds one received fragment, or a stretch of data to send.
type buffer struct {
	data  []byte
	class uint8
	// ends and next belong to a received fragment.
	ends bool
	refs int32
	next *buffer
}

// newBuffer returns an empty buffer with room for size bytes, or for
// maxBufferSize if that is less.
func newBuffer(size int) *buffer {
	class := 0
	for class < len(classSizes)-1 && classSizes[class] < size {
		class++
	}
	b, ok := bufferPools[class].Get().(*buffer)
	if !ok {
		b = &buffer{data: make([]byte, 0, classSizes[class]), class: uint8(class)}
	}
	b.refs = 1
	return b
}

func (b *buffer) room() int { return cap(b.data) - len(b.data) }

func (b *buffer) hold() *buffer {
	b.refs++
	return b
}

func (b *buffer) release() {
	b.refs--
	if b.refs == 0 {
		b.data, b.ends, b.next = b.data[:0], false, nil
		bufferPools[b.class].Put(b)
	}
}
