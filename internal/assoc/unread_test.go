package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// crowd is streams whose writers never tire, and whose readers do.
type crowd struct {
	pair *netsim.Pair
	// message is the size of what is written, or zero for plain bytes.
	message int
	// appetite is how much each reader takes.
	appetite int
	readers  []*stream.Stream
	read     map[wire.StreamID]int
	buf      []byte
}

func newCrowd(pair *netsim.Pair, message, appetite int) *crowd {
	c := &crowd{pair: pair, message: message, appetite: appetite, read: map[wire.StreamID]int{}, buf: make([]byte, 64<<10)}
	pair.Server.Run(func() {
		for st := pair.Server.Streams().Accept(); st != nil; st = pair.Server.Streams().Accept() {
			c.readers, st.OnReadable = append(c.readers, st), func() { c.drain(st) }
			c.drain(st)
		}
	})
	return c
}

func (c *crowd) drain(st *stream.Stream) {
	for c.read[st.ID] < c.appetite {
		n, err := st.Read(c.buf[:min(len(c.buf), c.appetite-c.read[st.ID])])
		if err != nil {
			return
		}
		c.read[st.ID] += n
	}
}

func (c *crowd) fill(st *stream.Stream) {
	for err := error(nil); err == nil; {
		if c.message > 0 {
			err = st.WriteMessage(c.buf[:c.message], stream.Options{})
		} else {
			_, err = st.Write(c.buf)
		}
	}
}

// gather opens the streams with ids from 1 up, and runs until they have stalled.
func (c *crowd) gather(t *testing.T, net *netsim.Testbed, streams int, interval time.Duration) {
	for id := range wire.StreamID(streams) {
		st, err := c.pair.Client.Streams().OpenID(id + 1)
		require.NoError(t, err)
		st.OnWritable = func() { c.fill(st) }
		c.fill(st)
		if interval > 0 {
			c.pair.Client.Step()
			net.Run(interval)
		}
	}
	c.pair.Client.Step()
	acked := func() int64 { return total(c.pair.Client, func(p assoc.PathInfo) int64 { return p.BytesAcked }) }
	for before := int64(-1); before != acked(); net.Run(time.Second) {
		before = acked()
	}
}

func TestAStreamKeepsItsRateBesideUnreadOnes(t *testing.T) {
	skipIfShort(t)
	const buffer = 64 << 20
	for name, c := range map[string]struct {
		streams, message, appetite int
		interval                   time.Duration
	}{
		"all at once":        {streams: 1000},
		"one after another":  {streams: 1000, interval: 50 * ms},
		"with messages":      {streams: 1000, message: 64 << 10},
		"with tiny messages": {streams: 1000, message: 10},
		"read at first":      {streams: 1000, appetite: 32 << 10},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rate := func(streams int) netsim.BitRate {
				net := netsim.NewTestbed(1, link(50*mbit, 5*ms), link(50*mbit, 20*ms))
				pair := open(t, net, assoc.Config{})
				newCrowd(pair, c.message, c.appetite).gather(t, net, streams, c.interval)
				flow := pair.Upload(netsim.Endless)
				net.Run(time.Second)
				rate := net.Goodput(flow, 2*time.Second)
				require.NoError(t, flow.Err)
				require.Less(t, pair.Server.Memory(), buffer)
				require.Less(t, pair.Client.Memory(), buffer+streams*c.message/4)
				return rate
			}
			alone, crowded := rate(0), rate(c.streams)
			require.Greater(t, crowded, 0.9*alone)
		})
	}
}

func TestEveryOtherStreamUnreadStarvesNone(t *testing.T) {
	skipIfShort(t)
	const streams = 1024
	for name, c := range map[string]struct {
		appetite int
		interval time.Duration
	}{
		"all at once":       {},
		"one after another": {interval: 10 * ms},
		"each at speed":     {appetite: 50_000, interval: 50 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			// The defaults have the same room for each stream.
			cfg := assoc.Config{MaxStreams: streams, SendBuffer: streams << 12, ReceiveBuffer: streams << 12}
			net := netsim.NewTestbed(1, link(1000*mbit, 2*ms))
			pair := open(t, net, cfg)
			newCrowd(pair, 0, c.appetite).gather(t, net, streams-1, c.interval)
			flow := pair.Upload(100_000)
			finish(t, net, flow, 2*time.Second)
			require.LessOrEqual(t, pair.Server.Memory(), cfg.ReceiveBuffer)
		})
	}
}

func TestUnreadStreamsAllResumeThoughEveryWindowUpdateIsLost(t *testing.T) {
	const streams, appetite = 300, 100_000
	net := twin(1)
	net.Links[0].Change(func(s *netsim.Shape) { s.Rate = 200 * mbit })
	pair := open(t, net, assoc.Config{SendBuffer: 4 << 20, ReceiveBuffer: 4 << 20})
	c := newCrowd(pair, 0, 0)
	c.gather(t, net, streams, 0)

	until := net.Now() + 2*time.Minute
	tapDown(net, func(p *netsim.Packet) bool { return net.Now() > until || !carries(p, wire.TypePathSack) })
	c.appetite = appetite
	for _, st := range c.readers {
		c.drain(st)
	}
	pair.Server.Step()
	net.Run(2*time.Minute + 20*time.Second)
	require.Len(t, c.read, streams)
	for id, read := range c.read {
		require.Equal(t, appetite, read, "stream %d", id)
	}
}
