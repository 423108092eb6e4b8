package assoc

import (
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// partSet has a bit for each part of a chunk.
type partSet uint64

// allParts stands for the whole chunk, however many parts it has.
const allParts = ^partSet(0)

func partsOf(wholeSize, partSize int) partSet { return 1<<((wholeSize+partSize-1)/partSize) - 1 }

// partials holds the chunks that are arriving in parts, because the path that
// resends them has a smaller MTU than the one they were cut for.
type partials struct {
	assembling map[sack.TSN]*partial
	cost       int
}

type partial struct {
	payload  []byte
	partSize int
	have     partSet
}

// add stores a part. If that was the last, it makes d the whole chunk and
// returns true.
func (ps *partials) add(tsn sack.TSN, d *wire.Data) bool {
	chunk, partSize := ps.assembling[tsn], d.Flags.PartSize()
	if chunk == nil || len(chunk.payload) != int(d.WholeSize) || chunk.partSize != partSize {
		ps.drop(tsn)
		if ps.assembling == nil {
			ps.assembling = map[sack.TSN]*partial{}
		}
		chunk = &partial{payload: make([]byte, d.WholeSize), partSize: partSize}
		ps.assembling[tsn] = chunk
		ps.cost += stream.Cost(len(chunk.payload))
	}
	copy(chunk.payload[int(d.Part)*partSize:], d.Payload)
	chunk.have |= 1 << d.Part
	if chunk.have != partsOf(len(chunk.payload), partSize) {
		return false
	}
	d.Payload, d.Flags = chunk.payload, d.Flags&^wire.SmallParts
	return true
}

func (ps *partials) drop(tsn sack.TSN) {
	if ps.cost == 0 {
		return
	}
	if chunk := ps.assembling[tsn]; chunk != nil {
		delete(ps.assembling, tsn)
		ps.cost -= stream.Cost(len(chunk.payload))
		if ps.cost == 0 {
			ps.assembling = nil
		}
	}
}

// dropThrough frees the chunks that the peer has abandoned.
func (ps *partials) dropThrough(cumulative sack.TSN) {
	for tsn := range ps.assembling {
		if tsn <= cumulative {
			ps.drop(tsn)
		}
	}
}
