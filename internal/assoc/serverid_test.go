package assoc_test

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// A balancer relies on this: each packet names its server, or has the dial's one initiate tag.
func TestEveryPacketOfADialerCanBeBalanced(t *testing.T) {
	const tagAt, initiateTagAt = 4, wire.HeaderSize + wire.ChunkHeaderSize
	for name, cfg := range map[string]assoc.Config{"plain": {}, "protected": protectedSCTP, "standard": {Standard: true}, "four-way": {FourWay: true}} {
		t.Run(name, func(t *testing.T) {
			for seed := range seeds(20) {
				shape := lossy(link(10*netsim.Mbit, 10*ms), 0.05)
				net, server := netsim.NewTestbed(seed, shape, shape), cfg
				server.ServerID = uint8(1 + seed*13)
				initiateTags := map[uint32]bool{}
				tapUp(net, func(p *netsim.Packet) bool {
					if binary.BigEndian.Uint32(p.Data[tagAt:]) == 0 {
						initiateTags[binary.BigEndian.Uint32(p.Data[initiateTagAt:])] = true
					} else {
						require.Equal(t, server.ServerID, p.Data[tagAt])
					}
					return true
				})
				pair, err := net.Dial(cfg, server)
				require.NoError(t, err)
				finish(t, net, pair.Upload(50_000), time.Minute)
				assert.Len(t, initiateTags, 1)
			}
		})
	}
}

func TestAServerAmongOthersEndsNoneOfTheirAssociations(t *testing.T) {
	p := newPuppet(t, assoc.Config{ServerID: 7})
	answered := func(tag wire.Tag, overTCP bool) bool {
		p.header.Tag = tag
		_, reply := p.listener.Dispatch(p.net.Now(), assoc.Route{Local: p.to, Remote: p.from, TCP: overTCP}, p.packet(ping))
		return reply != nil
	}
	assert.False(t, answered(0x08000001, true), "a balancer can only guess where TCP belongs")
	assert.True(t, answered(0x07000001, true), "its own, from before a restart")
	assert.True(t, answered(0x08000001, false), "that server has been taken away")
}

func TestADrainingListenerRefusesOnlyIfItIsAlone(t *testing.T) {
	for id, want := range map[uint8][]wire.ChunkType{0: {wire.TypeAbort}, 7: nil} {
		p := newPuppet(t, assoc.Config{ServerID: id})
		p.listener.Drain()
		assert.Equal(t, want, typesOf(p.say(p.hello)))
		assert.EqualValues(t, 1, p.listener.Dropped().Refused)
	}
}
