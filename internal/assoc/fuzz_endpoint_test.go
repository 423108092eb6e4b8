package assoc_test

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/testing/script"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestEndpointAgainstAnyPackets(t *testing.T) { script.Run(t, 200, anyCallers) }
func FuzzEndpoint(f *testing.F)                  { script.Fuzz(f, anyCallers) }

var endpointAddr = netip.AddrPortFrom(netsim.ServerIP, 9899)

// acceptor keeps an Endpoint's associations, up to a limit.
type acceptor struct {
	*assoc.Endpoint[assoc.Association]
	accepted []*assoc.Association
	limit    int
}

func newAcceptor(cfg assoc.Config, limit int) *acceptor {
	d := &acceptor{limit: limit}
	cfg.Random = rand.NewPCG(1, 1)
	d.Endpoint = assoc.NewEndpoint[assoc.Association](cfg.WithDefaults(), d)
	return d
}

func (d *acceptor) Room(_ netip.Addr, unproven int) int { return d.limit - len(d.accepted) + unproven }

func (d *acceptor) Adopt(a *assoc.Association) *assoc.Association {
	d.accepted = append(d.accepted, a)
	return a
}

func (*acceptor) Restarted(old *assoc.Association, on assoc.Route) { old.Restarted(on) }

// callers plays a few addresses that send a listener anything, and keeps the
// account of the three-times rule for each.
type callers struct {
	*acceptor
	t   *testing.T
	now time.Duration
	// issued holds the COOKIE ECHOs that the INIT ACKs ask for.
	issued []issuedCookie
	credit map[netip.Addr]int
	proven map[netip.Addr]bool
	buf    []byte
}

type issuedCookie struct {
	header wire.Header
	echo   wire.Chunk
	to     netip.AddrPort
	at     time.Duration
}

func anyCallers(t *testing.T, s *script.Script) {
	cfg := script.Pick(s, assoc.Config{}, protectedSCTP, plainSCTP, assoc.Config{Port: 8, MaxPaths: 2})
	cfg.Announce = slices.Repeat([]netip.AddrPort{netip.MustParseAddrPort("[2001:db8::2]:9899")}, s.Below(10))
	c := &callers{acceptor: newAcceptor(cfg, script.Pick(s, 3, 20)), t: t, credit: map[netip.Addr]int{}, proven: map[netip.Addr]bool{}, buf: make([]byte, assoc.MaxBurstSize)}
	tap := &wiretap{Pair: new(netsim.Pair)}
	tap.up.tap, tap.down.tap = tap, tap
	f := forger{s, &tap.up, dataType(cfg)}
	for !s.Done() {
		from := netip.AddrPortFrom(script.Pick(s, netsim.ClientIP(0), netsim.ClientIP(1), bystander.Addr()), uint16(1+s.Below(2)))
		header := wire.Header{Source: script.Pick[wire.Port](s, 7, 7, 6, 0), Destination: script.Pick[wire.Port](s, 8, 8, 9)}
		switch action := s.Below(8); {
		case action < 2:
			c.hear(from, framed(header, forgeHello(f, false)))
		case action == 2:
			header.Tag = wire.Tag(f.offset())
			c.hear(from, framed(header, f.chunks()...))
		case action == 3:
			c.now += script.Pick(s, ms, 300*ms, 2*time.Second, 40*time.Second)
		case len(c.issued) > 0:
			in := c.issued[len(c.issued)-1-s.Below(len(c.issued))]
			packet := framed(in.header, script.Pick(s, []encodable{in.echo}, append([]encodable{in.echo}, f.chunks()...), f.chunks())...)
			if s.OneIn(4) {
				packet[s.Below(len(packet))] ^= 1 << s.Below(8)
				wire.SetChecksum(packet)
			}
			c.hear(script.Pick(s, in.to, from), packet)
		}
		c.serve()
	}
}

func (c *callers) hear(from netip.AddrPort, packet []byte) {
	c.credit[from.Addr()] += 3 * len(packet)
	route, before := assoc.Route{Local: endpointAddr, Remote: from}, len(c.accepted)
	owner, reply := c.Dispatch(c.now, route, packet)
	if owner != nil {
		wasProven := owner.Proven() && len(c.accepted) == before
		owner.Receive(c.now, route, wire.NotECT, packet)
		if owner.Proven() && !wasProven {
			c.checkCookie(packet)
		}
		if owner.Securing() {
			_ = owner.WriteHandshake(c.now, make([]byte, 5000))
		}
	}
	if reply == nil {
		return
	}
	require.LessOrEqual(c.t, len(reply), 3*len(packet))
	c.spend(from.Addr(), len(reply))
	var ack wire.Init
	if first := chunksOf(reply)[0]; first.Type == wire.TypeInitAck {
		require.NoError(c.t, ack.Parse(first))
		header, _ := wire.PeekHeader(reply)
		_, extras := wire.ParseOffer(ack.Params)
		c.issued = append(c.issued, issuedCookie{header.Reply(ack.Tag), wire.Chunk{Type: wire.TypeCookieEcho, Value: extras.Cookie}, from, c.now})
	}
}

// checkCookie takes the packet that has proved an association's dialer.
func (c *callers) checkCookie(packet []byte) {
	header, _ := wire.PeekHeader(packet)
	i := slices.IndexFunc(c.issued, func(in issuedCookie) bool {
		return in.header == header && slices.Equal(in.echo.Value, chunksOf(packet)[0].Value) && c.now-in.at <= time.Minute
	})
	require.GreaterOrEqual(c.t, i, 0, "proven without a valid cookie")
	c.proven[c.issued[i].to.Addr()] = true
}

// spend lets an address that a peer has only named live on that peer's credit.
func (c *callers) spend(to netip.Addr, size int) {
	if c.proven[to] {
		return
	}
	c.credit[to] -= size
	left := c.credit[to]
	for addr := range c.proven {
		left += c.credit[addr]
	}
	require.GreaterOrEqual(c.t, left, 0, "more than three times the bytes went to %v", to)
}

func (c *callers) serve() {
	c.accepted = slices.DeleteFunc(c.accepted, func(a *assoc.Association) bool {
		a.Timeout(c.now)
		for b, ok := a.Poll(c.now, c.buf); ok; b, ok = a.Poll(c.now, c.buf) {
			c.spend(b.Route.Remote.Addr(), b.Len)
		}
		require.NoError(c.t, a.Audit())
		if a.Closed() {
			c.Remove(a.Tag())
		}
		return a.Closed()
	})
	if c.Len() != len(c.accepted) || c.Len()-c.Unproven() > c.limit || c.Unproven() < 0 || c.Unproven() > c.limit/4 {
		c.t.Fatalf("the endpoint has %d associations, and its acceptor %d", c.Len(), len(c.accepted))
	}
}
