package assoc

import (
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// maxHeld is the bytes of a heldPackets: a first flight of data.
const maxHeld = 64 << 10

// heldPackets are those that have overtaken the step of a handshake that they depend on.
type heldPackets struct {
	packets []heldPacket
	size    int
}

type heldPacket struct {
	route Route
	ecn   wire.ECN
	data  []byte
}

func (h *heldPackets) add(on Route, ecn wire.ECN, packet []byte) {
	if cost := max(len(packet), TinyPacketSize); h.size+cost <= maxHeld {
		h.packets, h.size = append(h.packets, heldPacket{on, ecn, slices.Clone(packet)}), h.size+cost
	}
}

func (h *heldPackets) take() (packets []heldPacket) {
	packets, *h = h.packets, heldPackets{}
	return packets
}
