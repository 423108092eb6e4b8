package assoc

import (
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// partSet has a bit for each part of a chunk.
type partSet uint16

// wholeChunk stands for all parts, however many there are.
const wholeChunk = ^partSet(0)

func partsOf(size int) partSet { return partSet(1<<wire.Parts(size) - 1) }

// partials holds the chunks that are arriving in parts, because the path that
// resends them has a smaller MTU than the one they were cut for.
type partials struct {
	assembling map[sack.TSN]*partial
	partsCost  int
}

type partial struct {
	payload []byte
	have    partSet
}

// addPart stores a part. If that was the last, it makes d the whole chunk and
// returns true.
func (ps *partials) addPart(tsn sack.TSN, d *wire.Data) bool {
	chunk := ps.assembling[tsn]
	if chunk == nil || len(chunk.payload) != int(d.WholeSize) {
		if ps.dropParts(tsn); ps.assembling == nil {
			ps.assembling = map[sack.TSN]*partial{}
		}
		chunk = &partial{payload: make([]byte, d.WholeSize)}
		ps.assembling[tsn] = chunk
		ps.partsCost += stream.Cost(len(chunk.payload))
	}
	copy(chunk.payload[int(d.Part)*wire.PartSize:], d.Payload)
	if chunk.have |= 1 << d.Part; chunk.have != partsOf(len(chunk.payload)) {
		return false
	}
	d.Payload = chunk.payload
	return true
}

func (ps *partials) dropParts(tsn sack.TSN) {
	if ps.partsCost == 0 {
		return
	}
	if chunk := ps.assembling[tsn]; chunk != nil {
		delete(ps.assembling, tsn)
		if ps.partsCost -= stream.Cost(len(chunk.payload)); ps.partsCost == 0 {
			ps.assembling = nil
		}
	}
}

// dropPartsThrough frees the chunks that the peer has abandoned.
func (ps *partials) dropPartsThrough(cumulative sack.TSN) {
	for tsn := range ps.assembling {
		if tsn <= cumulative {
			ps.dropParts(tsn)
		}
	}
}
