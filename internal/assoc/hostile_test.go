package assoc_test

import (
	"math"
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// rogue is a dialer that has finished its handshakes, and then misbehaves.
type rogue struct {
	*wiretap
	cfg assoc.Config
}

// nth returns a whole message on stream 0 that takes the nth TSN.
func (r rogue) nth(n, size int) *wire.Data {
	tsn := r.up.firstTSN() + wire.TSN(n)
	return &wire.Data{Type: dataType(r.cfg), Flags: wire.Whole, TSN: tsn, PSN: wire.PSN(tsn), Message: wire.MessageID(n), Payload: telltale[:size]}
}

func (r rogue) fragment(n int) *wire.Data {
	d := r.nth(n, 100)
	d.Flags, d.Message, d.FSN = 0, 0, wire.FSN(n)
	if n == 0 {
		d.Flags = wire.Begin
	}
	return d
}

func (r rogue) reset(n int, last wire.TSN, ids ...wire.StreamID) encodable {
	return wire.Reconfig{Requests: []wire.Request{{Type: wire.ResetOutgoing, ID: wire.RequestID(r.up.firstTSN()) + wire.RequestID(n), LastTSN: last, Streams: ids}}}
}

// abuses give the nth chunk of an endless series, and what must end it, if anything.
var abuses = map[string]struct {
	chunk func(r rogue, n int) encodable
	end   error
}{
	"ignores the window":  {chunk: func(r rogue, n int) encodable { return r.nth(n, 100) }},
	"one-byte chunks":     {chunk: func(r rogue, n int) encodable { return r.nth(n, 1) }},
	"every other chunk":   {chunk: func(r rogue, n int) encodable { return r.nth(2*n+1, 1) }},
	"headless fragments":  {chunk: func(r rogue, n int) encodable { return r.fragment(n + 1) }},
	"an endless message":  {func(r rogue, n int) encodable { return r.fragment(n) }, stream.ErrMessageTooLarge},
	"a gap that it keeps": {chunk: func(r rogue, n int) encodable { return r.nth(n+(1-n%2)*2, 100) }},
	"endless beginnings": {chunk: func(r rogue, n int) encodable {
		d := r.nth(n+1, 1)
		d.Flags = wire.Begin | wire.Unordered
		return d
	}},
	"message numbers far ahead": {chunk: func(r rogue, n int) encodable {
		d := r.nth(n+1, 1) // behind a gap, or they would end the association
		d.Stream, d.Message = wire.StreamID(n%1000), 1<<(n%31)
		return d
	}},
	"first parts alone": {chunk: func(r rogue, n int) encodable {
		d := r.nth(n, wire.PartSize)
		d.Type, d.WholeSize = wire.TypePathDataPart, wire.MaxWholeSize
		return d
	}},
	"streams with data": {chunk: func(r rogue, n int) encodable {
		d := r.nth(n, 1)
		d.Stream, d.Message = wire.StreamID(n), 0
		return d
	}},
	"streams by reset": {func(r rogue, n int) encodable { return r.reset(n, r.up.firstTSN()-1, wire.StreamID(n%1000)) }, stream.ErrTooManyStreams},
	"resets that wait": {chunk: func(r rogue, n int) encodable { return r.reset(n, r.up.firstTSN()+9, 1, 2, 3) }},
	"paths that it ends": {chunk: func(r rogue, n int) encodable {
		return r.sign(wire.Join{Flags: wire.JoinLeave, Path: wire.PathID(max(n%256, 2)), Epoch: wire.Epoch(n)})
	}},
	"acknowledges what was never sent": {func(r rogue, n int) encodable {
		s := &wire.PathSack{Sack: wire.Sack{Cumulative: r.down.firstTSN() + wire.TSN(n)}}
		if r.cfg.Standard {
			return &s.Sack
		}
		return s
	}, assoc.ErrProtocol},
}

func TestMisbehavingPeerCostsBoundedMemoryAndHarmsNoOther(t *testing.T) {
	const buffer, perPacket = 256 << 10, 10
	for name, abuse := range abuses {
		for mode, cfg := range map[string]assoc.Config{"protected": protectedSCTP, "standard": plainSCTP} {
			t.Run(name+"/"+mode, func(t *testing.T) {
				cfg.ReceiveBuffer, cfg.MaxMessageSize, cfg.MaxStreams = buffer, buffer/4, 1000
				r := rogue{openWiretap(t, twin(1), cfg), cfg}
				r.up.cut, r.down.cut = true, true
				flow := neighbourOf(t, r)
				before := liveHeap()
				for n := 0; n < int(seeds(25_000)) && !r.Server.Closed(); n += perPacket {
					var chunks []encodable
					for i := range perPacket {
						chunks = append(chunks, abuse.chunk(r, n+i))
					}
					r.up.say(chunks...)
					r.net.Run(100 * time.Microsecond)
					r.down.captured = nil
				}
				finish(t, r.net, flow, 200*ms)
				require.ErrorIs(t, r.Server.Err(), abuse.end)
				require.NoError(t, r.Server.Audit())
				require.LessOrEqual(t, r.Server.Memory(), 2*buffer+assoc.LargestPacketSize+stream.Cost(0))
				require.Less(t, liveHeap()-before, 8*buffer)
				runtime.KeepAlive(r)
			})
		}
	}
}

// neighbourOf starts an upload to the same listener, from another host.
func neighbourOf(t *testing.T, r rogue) *netsim.Flow {
	r.net.AddLink(r.net.NewDuplex(link(10*mbit, 5*ms)))
	local := assoc.Local{Addr: netip.AddrPortFrom(netsim.ClientIP(len(r.net.Links)-1), 1)}
	client, err := r.net.Sim.Dial(r.cfg, []assoc.Local{local}, r.Remote)
	require.NoError(t, err)
	require.True(t, r.net.RunUntil(func() bool { return len(r.Listener.Accepted) == 2 }, time.Second))
	flow := &netsim.Flow{Size: 100_000}
	flow.From(client)
	flow.To(r.Listener.Accepted[1])
	return flow
}

func TestOneChunkCannotClaimMuchMemory(t *testing.T) {
	r := rogue{wiretap: openWiretap(t, twin(1), assoc.Config{})}
	before := liveHeap()
	for n := range 31 {
		d := r.nth(n, 1)
		d.Message = 1 << n
		r.up.say(d)
	}
	require.Less(t, liveHeap()-before, 512<<10)
	require.NoError(t, r.Server.Audit())
}

func TestSqueezedBufferDoesNotGrowThroughAGap(t *testing.T) {
	const size = 64 << 10
	r := rogue{wiretap: openWiretap(t, twin(1), assoc.Config{})}
	r.Server.Streams().Squeeze(size)
	r.up.say(r.nth(5000, 1))
	for n := range 1000 {
		r.up.say(r.nth(n, 1000))
	}
	require.Less(t, r.Server.Memory(), 5*size/2)
}

func TestSqueezeLosesNothingOfAnHonestPeer(t *testing.T) {
	for seed := range seeds(40) {
		net := faultyNetwork(seed)
		cfg := pick(net.Rand, assoc.Config{}, protectedSCTP, assoc.Config{Standard: true}, plainSCTP)
		cfg.HandshakeTimeout, cfg.MaxPacketSize = time.Minute, pick(net.Rand, 0, assoc.LargestPacketSize)
		pair := dial(t, net, cfg)
		require.NoError(t, pair.Open())
		net.After(upTo(net.Rand, time.Second), func() { pair.Server.Streams().Squeeze(8 << 10) })
		up, down := pair.Upload(400_000), pair.Download(50_000)
		finish(t, net, up, 20*time.Minute)
		finish(t, net, down, 20*time.Minute)
	}
}

func TestPeerCannotOpenPathsWithoutEnd(t *testing.T) {
	cfg := assoc.Config{Protected: true, MaxPaths: 8}
	w := openWiretap(t, twin(1), cfg)
	w.up.cut = true
	for n := range 1000 {
		from, join := netip.AddrPortFrom(bystander.Addr(), uint16(1+n)), wire.Join{Path: wire.PathID(n), Epoch: wire.Epoch(100 + n)}
		w.net.Bind(from, func(p *netsim.Packet) {
			var challenge wire.Challenge
			if chunks := w.down.read(p.Data); len(chunks) > 0 && chunks[0].Type == wire.TypeChallenge && challenge.Parse(chunks[0]) == nil {
				join.Token = challenge.Token
				w.up.inject(from, w.up.asPeer(w.sign(join)))
			}
		})
		w.up.inject(from, w.up.asPeer(w.sign(join)))
		w.net.Run(0)
	}
	require.Len(t, w.Server.Paths(), cfg.MaxPaths)
	require.Equal(t, cfg.MaxPaths, activePaths(w.Server))
}

func TestGapBlocksAreBoundedBothWays(t *testing.T) {
	for limit, cfg := range map[int]assoc.Config{64: {}, 256: plainSCTP} {
		r := rogue{openWiretap(t, twin(1), cfg), cfg}
		r.down.cut = true
		for n := range 1000 {
			r.up.say(r.nth(2*n+1, 1))
		}
		var report wire.PathSack
		last := r.down.captured[len(r.down.captured)-1].Data
		if c := chunksOf(last)[0]; cfg.Standard {
			require.NoError(t, report.Sack.Parse(c))
		} else {
			require.NoError(t, report.Parse(c))
		}
		require.NotEmpty(t, report.Blocks)
		require.LessOrEqual(t, len(report.Blocks), limit)
		require.LessOrEqual(t, len(last), assoc.BasePacketSize)
	}

	w := openWiretap(t, twin(1), plainSCTP)
	report := &wire.Sack{Cumulative: w.down.firstTSN() - 1, Blocks: append(make([]wire.Block, 256), wire.Block{Start: 1, End: math.MaxUint16})}
	w.up.say(report)
	require.False(t, w.Server.Closed(), "the block past the limit is not read")
	report.Blocks = report.Blocks[1:]
	w.up.say(report)
	require.ErrorIs(t, w.Server.Err(), assoc.ErrProtocol)
}
