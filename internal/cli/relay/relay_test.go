package relay

import (
	"context"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/router"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience bounds what should take a moment, with room for a loaded machine.
const patience = 30 * time.Second

var anyPort = netip.MustParseAddrPort("127.0.0.1:0")

type peer struct {
	*net.UDPConn
	t *testing.T
}

func newPeer(t *testing.T) peer {
	conn, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(anyPort))
	require.NoError(t, err)
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	t.Cleanup(func() { conn.Close() })
	return peer{conn, t}
}

func (p peer) send(to netip.AddrPort, text string) {
	_, err := p.WriteToUDPAddrPort([]byte(text), to)
	require.NoError(p.t, err)
}

// expect returns where the next datagram came from.
func (p peer) expect(text string) netip.AddrPort {
	p.t.Helper()
	buf := make([]byte, 100)
	n, from, err := p.ReadFromUDPAddrPort(buf)
	require.NoError(p.t, err)
	require.Equal(p.t, text, string(buf[:n]))
	return from
}

func start(t *testing.T, maxFlows int) (r *Relay, target peer) {
	target = newPeer(t)
	r, err := Listen(Config{
		Listen: []netip.AddrPort{anyPort}, Target: udp.AddrOf(target.LocalAddr()),
		Rate: units.Mbit, ReturnRate: units.Mbit, Queue: time.Second, MaxFlows: maxFlows, Idle: time.Hour,
	})
	require.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- r.Serve(ctx) }()
	t.Cleanup(func() {
		stop()
		assert.NoError(t, <-served)
	})
	return r, target
}

// skip moves the relay's clock on.
func (r *Relay) skip(d time.Duration) {
	r.mu.Lock()
	r.start = r.start.Add(-d)
	r.mu.Unlock()
	r.step(func(time.Duration) {})
}

func TestEachClientHearsFromTheTargetAlone(t *testing.T) {
	r, target := start(t, 2)
	for _, client := range []peer{newPeer(t), newPeer(t)} {
		client.send(r.Addr(), "question")
		mapped := target.expect("question")
		newPeer(t).send(mapped, "not the target")
		target.send(mapped, "answer")
		assert.Equal(t, r.Addr(), client.expect("answer"))
	}
	traffic := func(size int64) Traffic { return Traffic{Packets: 2, Bytes: 2 * (28 + size)} }
	assert.Equal(t, Stats{Forward: traffic(8), Return: traffic(6), Flows: 2}, r.Stats())
}

func TestTheFlowTableIsBoundedAndExpires(t *testing.T) {
	r, target := start(t, 1)
	first, second := newPeer(t), newPeer(t)
	first.send(r.Addr(), "first")
	mapped := target.expect("first")
	r.skip(45 * time.Minute)
	second.send(r.Addr(), "refused")
	first.send(r.Addr(), "again")
	assert.Equal(t, mapped, target.expect("again"))
	assert.EqualValues(t, 1, r.Stats().Refused)

	r.skip(45 * time.Minute)
	target.send(mapped, "no sign of the client's life")
	first.expect("no sign of the client's life")
	r.skip(20 * time.Minute)
	assert.Zero(t, r.Stats().Flows)
	second.send(r.Addr(), "admitted")
	target.expect("admitted")
}

// sink is a socket that sends nothing.
type sink struct{ udp.Socket }

func (sink) Send(runs []udp.Run) (int, error) { return len(runs), nil }

func TestALinkKeepsItsRateAndBoundsItsQueue(t *testing.T) {
	l := newLink(&Config{Queue: 100 * time.Millisecond}, 8*units.Mbit)
	var flow router.Flow[datagram]
	for now := time.Duration(0); now < time.Second; now += time.Millisecond / 2 { // twice the rate
		l.arrive(now, &flow, copyOf(make([]byte, 1000-28), sink{}, anyPort, anyPort))
		l.advance(now)
	}
	assert.InDelta(t, 1000, l.Packets, 1)
	assert.InDelta(t, 100, l.queue.Len(), 1)
	assert.EqualValues(t, 2000, l.Packets+l.Dropped+int64(l.queue.Len()))
}
