package seal

import "github.com/mpsctp/go-mpsctp/internal/wire"

const windowWords = 32

// replayWindow remembers the last two thousand packet numbers of a path, in a
// ring of words (RFC 6479). Anything older counts as seen.
type replayWindow struct {
	highest wire.PacketNumber
	words   [windowWords]uint64
}

func (w *replayWindow) has(n wire.PacketNumber) bool {
	if n > w.highest {
		return false
	}
	return w.highest/64-n/64 >= windowWords || w.words[n/64%windowWords]>>(n%64)&1 != 0
}

func (w *replayWindow) add(n wire.PacketNumber) {
	if n > w.highest {
		for i := range min(n/64-w.highest/64, windowWords) {
			w.words[(n/64-i)%windowWords] = 0
		}
		w.highest = n
	}
	w.words[n/64%windowWords] |= 1 << (n % 64)
}
